//! The words of HOA. Line ends mean no more than blanks, and comments may nest.

use nom::branch::alt;
use nom::bytes::complete::{is_not, tag, take_while, take_while1};
use nom::character::complete::{anychar, char, digit1, one_of, satisfy};
use nom::combinator::{eof, recognize};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use crate::lexer::{excerpt, is_blank};
use crate::{Diagnostic, Source};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// Such as `States:`, without its colon.
    Header(&'a str),
    Word(&'a str),
    /// `usize::MAX` if it is larger.
    Number(usize),
    /// With its escapes still in it.
    Text(&'a str),
    /// Without its `@`.
    Alias(&'a str),
    Symbol(char),
    Body,
    End,
    Abort,
    EndOfFile,
}

/// A cursor. A copy of it can read a stretch later.
#[derive(Clone)]
pub(super) struct Tokens<'a> {
    pub(super) file: &'a str,
    /// The one that is looked at, and its line.
    pub(super) current: Token<'a>,
    pub(super) line: u32,
    spelling: &'a str,
    rest: &'a str,
}

fn is_in_a_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.')
}

fn word(text: &str) -> IResult<&str, &str> {
    recognize((satisfy(|c| c.is_ascii_alphabetic() || c == '_'), take_while(is_in_a_word))).parse(text)
}

fn quoted(text: &str) -> IResult<&str, &str> {
    let piece = alt((is_not("\\\""), recognize((char('\\'), anychar))));
    delimited(char('"'), recognize(many0_count(piece)), char('"')).parse(text)
}

fn token(text: &str) -> IResult<&str, Token<'_>> {
    alt((
        digit1.map(|digits: &str| Token::Number(digits.parse().unwrap_or(usize::MAX))),
        one_of("&!|[]{}()").map(Token::Symbol),
        terminated(word, char(':')).map(Token::Header),
        word.map(Token::Word),
        quoted.map(Token::Text),
        preceded(char('@'), take_while1(is_in_a_word)).map(Token::Alias),
        tag("--BODY--").map(|_| Token::Body),
        tag("--END--").map(|_| Token::End),
        tag("--ABORT--").map(|_| Token::Abort),
        eof.map(|_| Token::EndOfFile),
    ))
    .parse(text)
}

/// What follows the comment that `text` begins with.
fn after_the_comment(mut text: &str) -> Option<&str> {
    let mut depth = 0usize;
    loop {
        let mark = text.as_bytes().windows(2).position(|pair| pair == b"/*" || pair == b"*/")?;
        depth = if text[mark..].starts_with('/') { depth + 1 } else { depth - 1 };
        text = &text[mark + 2..];
        if depth == 0 {
            return Some(text);
        }
    }
}

pub(super) fn unescaped(text: &str) -> String {
    let mut chars = text.chars();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) })).collect()
}

impl<'a> Tokens<'a> {
    pub(super) fn of(source: &'a Source) -> Result<Self, Diagnostic> {
        let mut tokens = Self {
            file: source.name(),
            current: Token::EndOfFile,
            line: 1,
            spelling: "",
            rest: source.text(),
        };
        tokens.advance()?;
        Ok(tokens)
    }

    fn count_lines_in(&mut self, passed: &str) {
        self.line += passed.bytes().filter(|&byte| byte == b'\n').count() as u32;
    }

    fn skip_to(&mut self, rest: &'a str) {
        self.count_lines_in(&self.rest[..self.rest.len() - rest.len()]);
        self.rest = rest;
    }

    pub(super) fn advance(&mut self) -> Result<(), Diagnostic> {
        self.count_lines_in(self.spelling);
        self.skip_to(self.rest.trim_start_matches(is_blank));
        while self.rest.starts_with("/*") {
            let rest = after_the_comment(self.rest).ok_or_else(|| self.error("the comment has no end"))?;
            self.skip_to(rest.trim_start_matches(is_blank));
        }

        let Ok((rest, token)) = token(self.rest) else {
            let word = self.rest.split(is_blank).next().unwrap_or_default();
            return Err(self.error(format!("`{}` is no word of HOA", excerpt(word))));
        };
        self.spelling = &self.rest[..self.rest.len() - rest.len()];
        self.current = token;
        self.rest = rest;
        Ok(())
    }

    /// Moves on if it is at `token`, and says whether it was.
    pub(super) fn accept(&mut self, token: Token) -> Result<bool, Diagnostic> {
        let is_there = self.current == token;
        if is_there {
            self.advance()?;
        }
        Ok(is_there)
    }

    pub(super) fn expect(&mut self, token: Token, what: &str) -> Result<(), Diagnostic> {
        if self.accept(token)? { Ok(()) } else { Err(self.unexpected(what)) }
    }

    pub(super) fn number(&mut self, what: &str) -> Result<usize, Diagnostic> {
        let Token::Number(number) = self.current else { return Err(self.unexpected(what)) };
        self.advance()?;
        Ok(number)
    }

    /// As many as follow.
    pub(super) fn numbers(&mut self) -> Result<Vec<usize>, Diagnostic> {
        let mut numbers = Vec::new();
        while let Token::Number(number) = self.current {
            numbers.push(number);
            self.advance()?;
        }
        Ok(numbers)
    }

    /// Whether an item of the header ends here.
    pub(super) fn is_between_items(&self) -> bool {
        matches!(self.current, Token::Header(_) | Token::Body | Token::End | Token::Abort | Token::EndOfFile)
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self.file, self.line)
    }

    pub(super) fn unexpected(&self, expected: &str) -> Diagnostic {
        match self.current {
            Token::EndOfFile => self.error(format!("the file is cut short: expected {expected}")),
            Token::Abort => self.error("the tool that wrote the automaton has aborted it"),
            _ => self.error(format!("expected {expected}, found `{}`", excerpt(self.spelling))),
        }
    }
}
