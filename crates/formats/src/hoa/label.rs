//! Labels, which are Boolean formulas, as unions of cubes over all propositions.

use rustc_hash::FxHashMap;

use super::tokens::{Token, Tokens};
use crate::lexer::excerpt;
use crate::{Cube, Diagnostic, limits};

pub(super) type Label = Vec<Cube>;

/// A file may take this many operations on cubes, and so many more for each of its bytes.
const LEAST_STEPS: usize = 1 << 24;
const STEPS_PER_BYTE: usize = 64;
const EXPLOSION_HELP: &str = "a label is expanded into cubes; write it as a short sum of products";

/// Keeps the expansion of a file's labels in proportion to its size.
pub(super) struct Allowance {
    steps_left: usize,
    steps_in_all: usize,
}

impl Allowance {
    pub(super) fn for_text(text: &str) -> Self {
        let steps = LEAST_STEPS + STEPS_PER_BYTE * text.len();
        Self { steps_left: steps, steps_in_all: steps }
    }

    pub(super) fn spend(&mut self, steps: usize) -> Result<(), Diagnostic> {
        let spent = || Diagnostic::limit("steps in expanding labels", self.steps_in_all).help(EXPLOSION_HELP);
        self.steps_left = self.steps_left.checked_sub(steps).ok_or_else(spent)?;
        Ok(())
    }

    /// Accounts for cubes that have been made. A wide one counts for more.
    fn admit(&mut self, made: &[Cube]) -> Result<(), Diagnostic> {
        self.spend(made.first().map_or(0, |cube| made.len() * (1 + cube.width() / 64)))
    }

    fn append(&mut self, label: &mut Label, more: Label) -> Result<(), Diagnostic> {
        self.admit(&more)?;
        label.extend(more);
        if label.len() > limits::LABEL_CUBES {
            return Err(Diagnostic::limit("cubes in a label", limits::LABEL_CUBES).help(EXPLOSION_HELP));
        }
        Ok(())
    }

    pub(super) fn conjunction(&mut self, one: &[Cube], other: &[Cube]) -> Result<Label, Diagnostic> {
        let mut both = Label::new();
        for cube in one {
            self.spend(other.len())?;
            self.append(&mut both, other.iter().filter_map(|other| cube.meet(other)).collect())?;
        }
        both.sort_unstable();
        both.dedup();
        Ok(both)
    }

    /// What `holes` leave of `whole`.
    pub(super) fn difference<'a>(
        &mut self,
        whole: Cube,
        holes: impl IntoIterator<Item = &'a Cube>,
    ) -> Result<Label, Diagnostic> {
        let mut pieces = vec![whole];
        for hole in holes {
            for piece in std::mem::take(&mut pieces) {
                self.append(&mut pieces, piece.without(hole))?;
            }
        }
        Ok(pieces)
    }
}

pub(super) struct LabelReader<'a, 'b> {
    pub(super) propositions: usize,
    pub(super) aliases: FxHashMap<&'a str, Label>,
    pub(super) allowance: &'b mut Allowance,
}

enum Factor {
    /// Most are, and these need no cube of their own.
    Literal(usize, bool),
    Union(Label),
}

impl LabelReader<'_, '_> {
    pub(super) fn formula(&mut self, tokens: &mut Tokens) -> Result<Label, Diagnostic> {
        self.sum(tokens, 0).map_err(|fault| fault.at(tokens.file, tokens.line))
    }

    /// The one in brackets, if there are any.
    pub(super) fn bracketed(&mut self, tokens: &mut Tokens) -> Result<Option<Label>, Diagnostic> {
        if !tokens.accept(Token::Symbol('['))? {
            return Ok(None);
        }
        let label = self.formula(tokens)?;
        tokens.expect(Token::Symbol(']'), "`&`, `|` or `]`")?;
        Ok(Some(label))
    }

    fn sum(&mut self, tokens: &mut Tokens, depth: usize) -> Result<Label, Diagnostic> {
        if depth > limits::LABEL_DEPTH {
            return Err(Diagnostic::limit("levels of parentheses", limits::LABEL_DEPTH));
        }
        let mut sum = self.product(tokens, depth)?;
        while tokens.accept(Token::Symbol('|'))? {
            let product = self.product(tokens, depth)?;
            self.allowance.append(&mut sum, product)?;
        }
        Ok(sum)
    }

    fn product(&mut self, tokens: &mut Tokens, depth: usize) -> Result<Label, Diagnostic> {
        let mut product = vec![Cube::free(self.propositions)];
        loop {
            match self.factor(tokens, depth)? {
                Factor::Literal(proposition, level) => {
                    self.allowance.spend(product.len())?;
                    product.retain(|cube| cube.get(proposition) != Some(!level));
                    for cube in &mut product {
                        cube.set(proposition, Some(level));
                    }
                }
                Factor::Union(cubes) => product = self.allowance.conjunction(&product, &cubes)?,
            }
            if !tokens.accept(Token::Symbol('&'))? {
                return Ok(product);
            }
        }
    }

    fn factor(&mut self, tokens: &mut Tokens, depth: usize) -> Result<Factor, Diagnostic> {
        let mut level = true;
        while tokens.accept(Token::Symbol('!'))? {
            level = !level;
        }
        let everything = Cube::free(self.propositions);
        let cubes = match tokens.current {
            Token::Number(proposition) if proposition < self.propositions => {
                tokens.advance()?;
                return Ok(Factor::Literal(proposition, level));
            }
            Token::Number(_) => {
                return Err(tokens.unexpected(&format!("one of the {} propositions", self.propositions)));
            }
            Token::Word("t") => vec![everything.clone()],
            Token::Word("f") => Vec::new(),
            Token::Alias(name) => {
                let unknown = || tokens.error(format!("`@{}` is not defined before this", excerpt(name)));
                let cubes = self.aliases.get(name).ok_or_else(unknown)?;
                self.allowance.admit(cubes)?;
                cubes.clone()
            }
            Token::Symbol('(') => {
                tokens.advance()?;
                let cubes = self.sum(tokens, depth + 1)?;
                if tokens.current != Token::Symbol(')') {
                    return Err(tokens.unexpected("`&`, `|` or `)`"));
                }
                cubes
            }
            _ => return Err(tokens.unexpected("a proposition's number, an alias, `t`, `f` or `(`")),
        };
        tokens.advance()?;
        Ok(Factor::Union(if level { cubes } else { self.allowance.difference(everything, &cubes)? }))
    }
}
