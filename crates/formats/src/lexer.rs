//! The line syntax that KISS2 and BLIF share: words, comments and directives.

use nom::bytes::complete::{take_while, take_while1};
use nom::character::complete::{char, digit1};
use nom::combinator::{all_consuming, iterator};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::{Cube, Diagnostic, Source, limits};

const EXCERPT_LENGTH: usize = 60;

/// The line that synthesis tools print before a controller.
pub(crate) const STATUS_LINE: &str = "REALIZABLE";

/// Byte-order marks turn up inside concatenated files, and Ctrl-Z ends DOS files.
pub(crate) fn is_blank(c: char) -> bool {
    !c.is_ascii_graphic() && (c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'))
}

fn word(text: &str) -> IResult<&str, &str> {
    preceded(take_while(is_blank), take_while1(|c| c != '#' && !is_blank(c))).parse(text)
}

/// The name of the directive that `text` starts with, in lower case and without its dot.
pub(crate) fn directive(text: &str) -> Option<String> {
    let parsed: IResult<&str, &str> =
        preceded((take_while(is_blank), char('.')), take_while1(|c: char| c != '#' && !is_blank(c)))
            .parse(text);
    parsed.ok().map(|(_, name)| name.to_ascii_lowercase())
}

/// Shortens a word for a message, since a broken file can be a single huge word.
pub(crate) fn excerpt(word: &str) -> String {
    let mut shown: String =
        word.chars().take(EXCERPT_LENGTH).map(|c| if c.is_control() { '?' } else { c }).collect();
    if word.chars().nth(EXCERPT_LENGTH).is_some() {
        shown.push_str("...");
    }
    shown
}

/// A cursor over the lines that have words.
pub(crate) struct Lines<'a> {
    pub(crate) file: &'a str,
    rest: std::str::Lines<'a>,
    consumed: u32,
    /// A final backslash joins a line to the next.
    pub(crate) continuations: bool,
    /// The current line's number, words, and text up to its first line end.
    pub(crate) number: u32,
    pub(crate) words: Vec<&'a str>,
    pub(crate) text: &'a str,
    is_continued: bool,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(source: &'a Source) -> Self {
        let file = source.name();
        let rest = source.text().lines();
        Self {
            file,
            rest,
            consumed: 0,
            continuations: false,
            number: 0,
            words: Vec::new(),
            text: "",
            is_continued: false,
        }
    }

    /// Moves to the next line with words, or returns false at the end.
    pub(crate) fn advance(&mut self) -> Result<bool, Diagnostic> {
        self.words.clear();
        while let Some(text) = self.rest.next() {
            self.consumed += 1;
            let before = self.words.len();
            if before == 0 {
                self.number = self.consumed;
                self.text = text;
                self.is_continued = false;
            }
            self.words.extend(iterator(text, word).take(limits::LINE_WORDS + 1 - before));
            if self.words.len() > limits::LINE_WORDS {
                return Err(self.place(Diagnostic::limit("words on a line", limits::LINE_WORDS)));
            }

            let continued = self.words[before..].last().and_then(|last| last.strip_suffix('\\'));
            match continued.filter(|_| self.continuations) {
                Some(stem) => {
                    self.is_continued = true;
                    self.words.pop();
                    if !stem.is_empty() {
                        self.words.push(stem);
                    }
                }
                None if self.words.is_empty() => {}
                // In a double-spaced file, the continuation comes after a blank line.
                None if self.words.len() == before
                    && self.rest.clone().next().is_some_and(|next| directive(next).is_none()) => {}
                None => break,
            }
        }
        Ok(!self.words.is_empty())
    }

    /// The current line as one line of text, which will not run into the next when it is written.
    pub(crate) fn verbatim(&self) -> String {
        if self.is_continued {
            self.words.join(" ").trim_end_matches(['\\', ' ']).to_owned()
        } else {
            self.text.trim_matches(is_blank).to_owned()
        }
    }

    pub(crate) fn directive(&self) -> Option<String> {
        let first = self.words[0];
        if first.starts_with('.') { directive(first) } else { None }
    }

    pub(crate) fn place(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.at(self.file, self.number)
    }

    pub(crate) fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.place(Diagnostic::new(message))
    }

    /// The words after the directive, which must be `N`; `usage` describes them.
    pub(crate) fn arguments<const N: usize>(&self, usage: &str) -> Result<[&'a str; N], Diagnostic> {
        self.words[1..].try_into().map_err(|_| self.error(format!("`{}` takes {usage}", self.words[0])))
    }

    /// The directive's only argument, a count of at most `limit` of `what`.
    pub(crate) fn count(&self, what: &str, limit: usize) -> Result<usize, Diagnostic> {
        let [text] = self.arguments("one number")?;
        let digits: IResult<&str, &str> = all_consuming(digit1).parse(text);
        if digits.is_err() {
            return Err(self.error(format!("`{}` takes a number, not `{}`", self.words[0], excerpt(text))));
        }
        let count = text.parse().ok().filter(|&count| count <= limit);
        count.ok_or_else(|| self.place(Diagnostic::limit(what, limit)))
    }

    /// Reads a field of `width` bits; `what` names the field and `declared` what set the width.
    pub(crate) fn cube(
        &self,
        text: &str,
        width: usize,
        what: &str,
        declared: &str,
    ) -> Result<Cube, Diagnostic> {
        match Cube::parse(text) {
            Some(cube) if cube.width() == width => Ok(cube),
            Some(cube) => Err(self.error(format!(
                "the {what} `{}` has width {}, but {declared} says {width}",
                excerpt(text),
                cube.width()
            ))),
            None => Err(self.error(format!("the {what} `{}` is not made of 0, 1 and -", excerpt(text)))),
        }
    }
}
