//! Verilog's tokens, after its preprocessor.

use std::path::Path;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{CONTINUATION, lexemes};
use crate::Source;

/// Includes and macros may lead in circles, or double at each level.
const MAX_DEPTH: usize = 32;
const MAX_TOKENS: usize = 1 << 23;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SourcePlace {
    pub(super) file: usize,
    pub(super) line: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) text: Rc<str>,
    pub(super) place: SourcePlace,
    follows_a_blank: bool,
    /// A macro that stands for a value keeps its name, which may be a state's.
    pub(super) value: Option<Rc<[Token]>>,
}

#[derive(Clone, Default)]
struct Macro {
    arguments: Option<Vec<Rc<str>>>,
    body: Vec<Token>,
}

struct OpenIfdef {
    /// The text of the present branch counts.
    is_active: bool,
    has_been_active: bool,
}

struct Preprocessor<'a> {
    files: &'a [Source],
    macros: FxHashMap<String, Macro>,
    read: FxHashSet<usize>,
    taken: usize,
}

/// The tokens of a text, without those that a pragma hides from synthesis.
fn lexed(text: &str, file: usize) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut follows_a_blank = true;
    let mut is_translated = true;
    for lexeme in lexemes(text) {
        if lexeme.is_gap && ["synopsys", "synthesis"].iter().any(|tool| lexeme.text.contains(tool)) {
            is_translated &= !lexeme.text.contains("translate_off");
            is_translated |= lexeme.text.contains("translate_on");
        } else if !lexeme.is_gap && is_translated {
            let place = SourcePlace { file, line: lexeme.line };
            tokens.push(Token { text: lexeme.text.into(), place, follows_a_blank, value: None });
        }
        follows_a_blank = lexeme.is_gap;
    }
    tokens
}

/// The position of the first of `stops` outside brackets, or of a bracket that closes what `tokens` are in.
pub(super) fn end_of(tokens: &[Token], stops: &[&str]) -> usize {
    let mut depth = 0usize;
    let is_the_end = |token: &Token| {
        let is_stop = depth == 0 && stops.contains(&&*token.text);
        match &*token.text {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" if depth == 0 => return true,
            ")" | "]" | "}" => depth -= 1,
            _ => {}
        }
        is_stop
    };
    tokens.iter().position(is_the_end).unwrap_or(tokens.len())
}

pub(super) fn split_at_commas(mut tokens: &[Token]) -> Vec<&[Token]> {
    let mut pieces = Vec::new();
    while !tokens.is_empty() {
        let end = end_of(tokens, &[","]);
        pieces.push(&tokens[..end]);
        tokens = tokens.get(end + 1..).unwrap_or_default();
    }
    pieces
}

/// The tokens that are still to be read.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub(super) &'a [Token]);

impl<'a> Cursor<'a> {
    pub(super) fn peek(self) -> &'a str {
        self.0.first().map_or("", |token| &token.text)
    }

    pub(super) fn take(&mut self, count: usize) -> &'a [Token] {
        let (taken, rest) = self.0.split_at(count.min(self.0.len()));
        self.0 = rest;
        taken
    }

    pub(super) fn word(&mut self) -> &'a str {
        Self(self.take(1)).peek()
    }

    pub(super) fn accepts(&mut self, word: &str) -> bool {
        self.peek() == word && !self.take(1).is_empty()
    }

    pub(super) fn until(&mut self, stops: &[&str]) -> &'a [Token] {
        self.take(end_of(self.0, stops))
    }

    /// What is inside the brackets that come next, if they are of this kind.
    pub(super) fn inside(&mut self, opening: &str) -> Option<&'a [Token]> {
        let inside = self.accepts(opening).then(|| self.until(&[]))?;
        self.take(1);
        Some(inside)
    }

    /// The rest of this line, and of those that it is continued on.
    fn line(&mut self, mut line: u32) -> Vec<Token> {
        let mut tokens = Vec::new();
        while self.0.first().is_some_and(|token| token.place.line == line) {
            if self.accepts(CONTINUATION) { line += 1 } else { tokens.extend_from_slice(self.take(1)) }
        }
        tokens
    }
}

pub(super) fn preprocessed(files: &[Source], defines: &[String]) -> Vec<Token> {
    let define = |define: &str| {
        let (name, value) = define.split_once('=').unwrap_or((define, ""));
        (name.to_owned(), Macro { arguments: None, body: lexed(value, 0) })
    };
    let macros = defines.iter().map(String::as_str).chain(["SYNTHESIS", "YOSYS"]).map(define).collect();
    let mut preprocessor = Preprocessor { files, macros, read: FxHashSet::default(), taken: 0 };
    let mut tokens = Vec::new();
    for (position, file) in files.iter().enumerate() {
        if preprocessor.read.insert(position) {
            preprocessor.expand(&lexed(file.text(), position), 0, &mut tokens);
        }
    }
    tokens
}

impl Preprocessor<'_> {
    fn expand(&mut self, tokens: &[Token], depth: usize, result: &mut Vec<Token>) {
        let mut rest = Cursor(tokens);
        let mut branches = Vec::<OpenIfdef>::new();
        while let [token] = rest.take(1)
            && depth < MAX_DEPTH
            && self.taken < MAX_TOKENS
        {
            self.taken += 1;
            match &*token.text {
                word @ ("`ifdef" | "`ifndef") => {
                    let is_active = self.macros.contains_key(rest.word()) == (word == "`ifdef");
                    branches.push(OpenIfdef { is_active, has_been_active: is_active });
                }
                word @ ("`elsif" | "`else") => {
                    let holds = word == "`else" || self.macros.contains_key(rest.word());
                    let is_done = branches.pop().is_some_and(|branch| branch.has_been_active);
                    branches
                        .push(OpenIfdef { is_active: holds && !is_done, has_been_active: holds || is_done });
                }
                "`endif" => {
                    branches.pop();
                }
                _ if branches.iter().any(|branch| !branch.is_active) => {}
                "`define" => self.define(&rest.line(token.place.line)),
                "`undef" => {
                    self.macros.remove(rest.word());
                }
                "`timescale" | "`default_nettype" | "`line" | "`pragma" => {
                    rest.line(token.place.line);
                }
                "`include" => {
                    if let Some(file) = self.included(rest.word().trim_matches('"'), token.place.file) {
                        self.read.insert(file);
                        self.expand(&lexed(self.files[file].text(), file), depth + 1, result);
                    }
                }
                word if word.starts_with('`') => self.apply(token, &mut rest, depth, result),
                _ => result.push(token.clone()),
            }
        }
    }

    fn define(&mut self, line: &[Token]) {
        let mut rest = Cursor(line);
        let name = rest.word().to_owned();
        let has_arguments = rest.0.first().is_some_and(|token| !token.follows_a_blank);
        let arguments = has_arguments.then(|| rest.inside("(")).flatten();
        let names =
            |list| split_at_commas(list).into_iter().map(|argument| Cursor(argument).peek().into()).collect();
        self.macros.insert(name, Macro { arguments: arguments.map(names), body: rest.0.to_vec() });
    }

    /// One beside the file that names it comes first.
    fn included(&self, name: &str, from: usize) -> Option<usize> {
        let path = |file: usize| Path::new(self.files[file].name());
        let alike =
            (0..self.files.len()).filter(|&file| path(file).file_name() == Path::new(name).file_name());
        alike.min_by_key(|&file| path(file).parent() != path(from).parent())
    }

    fn apply(&mut self, token: &Token, rest: &mut Cursor, depth: usize, result: &mut Vec<Token>) {
        let Some(Macro { arguments, body }) = self.macros.get(&token.text[1..]).cloned() else { return };
        let given =
            arguments.as_ref().and_then(|_| rest.inside("(")).map(split_at_commas).unwrap_or_default();
        let filled = body.iter().flat_map(|own| {
            let argument = arguments.iter().flatten().position(|name| *name == own.text);
            argument.and_then(|argument| given.get(argument).copied()).unwrap_or(std::slice::from_ref(own))
        });
        let mut expanded = Vec::new();
        self.expand(&filled.cloned().collect::<Vec<_>>(), depth + 1, &mut expanded);
        let is_a_value = arguments.is_none()
            && Cursor(&expanded).peek().starts_with(|c: char| c.is_ascii_digit() || "'(`".contains(c))
            && end_of(&expanded, &[":", ";", ","]) == expanded.len();
        if is_a_value {
            result.push(Token { value: Some(expanded.into()), ..token.clone() })
        } else {
            result.extend(expanded.into_iter().map(|own| Token { place: token.place, ..own }))
        }
    }
}
