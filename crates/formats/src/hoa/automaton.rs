//! One automaton as its file has it: a header, and states with labelled edges.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::label::{Allowance, Label, LabelReader};
use super::tokens::{Token, Tokens, unescaped};
use crate::lexer::excerpt;
use crate::{Cube, Diagnostic, limits};

#[derive(Default)]
pub(super) struct Automaton {
    pub(super) line: u32,
    pub(super) propositions: IndexSet<String>,
    /// With the line that lists them.
    pub(super) controllable: Option<(Vec<usize>, u32)>,
    /// Each with its line.
    pub(super) starts: Vec<(usize, u32)>,
    /// In a split machine, by state: 0 where the inputs come, and 1 where the outputs answer them.
    pub(super) players: Vec<usize>,
    /// By number.
    pub(super) states: IndexMap<usize, Vec<Edge>, FxBuildHasher>,
}

#[derive(Clone)]
pub(super) struct Edge {
    pub(super) label: Label,
    pub(super) target: usize,
    pub(super) line: u32,
}

impl Automaton {
    pub(super) fn read(tokens: &mut Tokens, allowance: &mut Allowance) -> Result<Self, Diagnostic> {
        let mut automaton = Self { line: tokens.line, ..Self::default() };
        tokens.expect(Token::Header("HOA"), "`HOA:`")?;
        if !tokens.accept(Token::Word("v1"))? {
            tokens.expect(Token::Word("v1.1"), "the version `v1` or `v1.1`")?;
        }

        // An alias may come before the propositions that it is about.
        let mut definitions = Vec::new();
        while let Token::Header(name) = tokens.current {
            let item = tokens.clone();
            tokens.advance()?;
            if name == "Alias" {
                definitions.push(tokens.clone());
            }
            automaton.header_item(name, tokens, &item)?;
        }
        tokens.expect(Token::Body, "an item of the header, or `--BODY--`")?;

        let propositions = automaton.propositions.len();
        let mut labels = LabelReader { propositions, aliases: FxHashMap::default(), allowance };
        for definition in definitions {
            define_alias(definition, &mut labels)?;
        }
        while tokens.accept(Token::Header("State"))? {
            automaton.state(tokens, &mut labels)?;
        }
        tokens.expect(Token::End, "an edge, `State:` or `--END--`")?;
        Ok(automaton)
    }

    /// `item` is at its name, and `tokens` just after.
    fn header_item(&mut self, name: &str, tokens: &mut Tokens, item: &Tokens) -> Result<(), Diagnostic> {
        match name {
            "AP" => self.read_propositions(tokens, item)?,
            "Start" => self.starts.push((one_state(tokens)?, item.line)),
            "controllable-AP" => self.controllable = Some((tokens.numbers()?, item.line)),
            "spot-state-player" | "spot.state-player" => self.players = tokens.numbers()?,
            "Acceptance" => {
                tokens.number("the number of acceptance sets")?;
                if !tokens.accept(Token::Word("t"))? || !tokens.is_between_items() {
                    let help = "a controller has `Acceptance: 0 t`; this may be a game or a specification";
                    return Err(item.error("the acceptance is not trivial").help(help));
                }
            }
            // By the format's rule, a tool may pass over just those items that begin in lower case.
            _ if name.starts_with(char::is_lowercase) || matches!(name, "States" | "Alias") => {
                while !tokens.is_between_items() {
                    tokens.advance()?;
                }
            }
            _ => return Err(item.error(format!("the header has the unknown item `{}:`", excerpt(name)))),
        }
        Ok(())
    }

    fn read_propositions(&mut self, tokens: &mut Tokens, item: &Tokens) -> Result<(), Diagnostic> {
        let count = tokens.number("the number of propositions")?;
        if count > limits::WIDTH {
            return Err(Diagnostic::limit("propositions", limits::WIDTH).at(item.file, item.line));
        }
        while let Token::Text(name) = tokens.current {
            if name.is_empty() || !self.propositions.insert(unescaped(name)) {
                return Err(
                    tokens.error(format!("the proposition \"{}\" has no name of its own", excerpt(name)))
                );
            }
            tokens.advance()?;
        }
        if self.propositions.len() != count {
            return Err(
                item.error(format!("`AP:` says {count} propositions, but names {}", self.propositions.len()))
            );
        }
        Ok(())
    }

    fn state(&mut self, tokens: &mut Tokens, labels: &mut LabelReader) -> Result<(), Diagnostic> {
        let start = tokens.clone();
        let label_of_all = labels.bracketed(tokens)?;
        let number = tokens.number("the state's number")?;
        if let Token::Text(_) = tokens.current {
            tokens.advance()?;
        }
        skip_acceptance_marks(tokens)?;

        let mut edges = Vec::new();
        let mut implicit_labels = 0;
        while let Token::Symbol('[') | Token::Number(_) = tokens.current {
            let line = tokens.line;
            let label = labels.bracketed(tokens)?.or_else(|| label_of_all.clone()).unwrap_or_else(|| {
                implicit_labels += 1;
                vec![minterm(edges.len(), labels.propositions)]
            });
            labels.allowance.spend(label.len()).map_err(|fault| fault.at(tokens.file, line))?;
            edges.push(Edge { label, target: one_state(tokens)?, line });
            skip_acceptance_marks(tokens)?;
        }

        let minterms = 2usize.saturating_pow(labels.propositions as u32);
        if implicit_labels > 0 && [implicit_labels, edges.len()] != [minterms; 2] {
            let help = "edges may do without labels only if there is one for each value of the propositions";
            Err(start.error(format!("state {number} has an edge with no label")).help(help))
        } else if self.states.insert(number, edges).is_some() {
            Err(start.error(format!("state {number} is listed twice")))
        } else {
            Ok(())
        }
    }
}

fn define_alias<'a>(mut tokens: Tokens<'a>, labels: &mut LabelReader<'a, '_>) -> Result<(), Diagnostic> {
    let Token::Alias(name) = tokens.current else { return Err(tokens.unexpected("a name with `@`")) };
    if labels.aliases.contains_key(name) {
        return Err(tokens.error(format!("`@{}` is defined twice", excerpt(name))));
    }
    tokens.advance()?;
    let label = labels.formula(&mut tokens)?;
    labels.aliases.insert(name, label);
    if tokens.is_between_items() { Ok(()) } else { Err(tokens.unexpected("`&` or `|`")) }
}

fn one_state(tokens: &mut Tokens) -> Result<usize, Diagnostic> {
    let state = tokens.number("a state's number")?;
    if tokens.current == Token::Symbol('&') {
        return Err(tokens.error("a controller cannot be in several states at once"));
    }
    Ok(state)
}

/// They mean nothing where every run is accepted.
fn skip_acceptance_marks(tokens: &mut Tokens) -> Result<(), Diagnostic> {
    if tokens.accept(Token::Symbol('{'))? {
        tokens.numbers()?;
        tokens.expect(Token::Symbol('}'), "a number or `}`")?;
    }
    Ok(())
}

/// The lowest bit of `number` is the first proposition.
fn minterm(number: usize, propositions: usize) -> Cube {
    (0..propositions as u32).map(|bit| Some(number.checked_shr(bit).unwrap_or(0) & 1 == 1)).collect()
}
