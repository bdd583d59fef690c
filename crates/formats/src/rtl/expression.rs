//! Expressions, in a form that can be evaluated and written again.

use std::fmt;

use super::tokens::{Cursor, SourcePlace, Token, split_at_commas};

/// From the loosest to the tightest.
const BINARY: [&[&str]; 11] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^", "~^", "^~"],
    &["&"],
    &["==", "!=", "===", "!==", "==?", "!=?"],
    &["<", "<=", ">", ">=", "inside"],
    &["<<", ">>", "<<<", ">>>"],
    &["+", "-"],
    &["*", "/", "%"],
    &["**"],
];
const UNARY: [&str; 10] = ["!", "~", "-", "+", "&", "|", "^", "~&", "~|", "~^"];
/// A deeper expression is not looked into, which bounds every recursion over one.
const MAX_DEPTH: usize = 150;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// Its operand is its size, if it has one.
    Number,
    Name,
    /// Its operand is what it stands for.
    Macro,
    Parentheses,
    Unary,
    Binary,
    Choice,
    /// Of the first operand. Between two further ones stands the word.
    Select,
    Concatenation,
    /// A count, and a concatenation.
    Replication,
    /// A function or a cast.
    Call,
    /// Not understood. The word is all its text.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Expression {
    pub(super) form: Form,
    pub(super) word: String,
    pub(super) operands: Vec<Expression>,
    pub(super) place: SourcePlace,
}

impl Expression {
    pub(super) fn of(tokens: &[Token]) -> Self {
        Self::at_depth(tokens, 0)
    }

    fn at_depth(tokens: &[Token], depth: usize) -> Self {
        let mut rest = Cursor(tokens);
        choice(&mut rest, depth).filter(|_| rest.0.is_empty()).unwrap_or_else(|| {
            let words: Vec<&str> = tokens.iter().map(|token| &*token.text).collect();
            let place = tokens.first().map(|token| token.place).unwrap_or_default();
            Self { form: Form::Other, word: words.join(" "), operands: Vec::new(), place }
        })
    }

    pub(super) fn binary(left: Self, operator: &str, right: Self) -> Self {
        Self {
            form: Form::Binary,
            word: operator.to_owned(),
            place: right.place,
            operands: vec![left, right],
        }
    }

    /// Without the parentheses around it.
    pub(super) fn bare(&self) -> &Self {
        if self.form == Form::Parentheses { self.operands[0].bare() } else { self }
    }

    /// Without the package that it is from, or the index into an array.
    pub(super) fn name(&self) -> Option<&str> {
        self.bare().word.split('[').next()?.rsplit("::").next().filter(|_| self.bare().form == Form::Name)
    }

    /// Makes a name of each element of an array, so that all of them are taken as one variable.
    pub(super) fn join_elements(&mut self, is_an_array: &impl Fn(&str) -> bool) {
        for operand in &mut self.operands {
            operand.join_elements(is_an_array);
        }
        if self.form == Form::Select && is_an_array(&self.operands[0].word) {
            self.word = self.to_string();
            self.form = Form::Name;
            self.operands = Vec::new();
        }
    }

    /// Itself and all that it is made of, except what macros stand for.
    pub(super) fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        for operand in self.operands.iter().filter(|_| self.form != Form::Macro) {
            operand.visit(visitor);
        }
    }
}

fn choice(rest: &mut Cursor, depth: usize) -> Option<Expression> {
    let condition = binary(rest, 0, depth)?;
    if !rest.accepts("?") {
        return Some(condition);
    }
    let then = choice(rest, depth + 1).filter(|_| rest.accepts(":"))?;
    let place = condition.place;
    let operands = vec![condition, then, choice(rest, depth + 1)?];
    Some(Expression { form: Form::Choice, word: String::new(), operands, place })
}

fn binary(rest: &mut Cursor, loosest: usize, mut depth: usize) -> Option<Expression> {
    let mut left = unary(rest, depth)?;
    while let Some(level) = (loosest..BINARY.len()).find(|&level| BINARY[level].contains(&rest.peek())) {
        depth += 1;
        left = Expression::binary(left, rest.word(), binary(rest, level + 1, depth)?);
    }
    Some(left)
}

fn unary(rest: &mut Cursor, mut depth: usize) -> Option<Expression> {
    let first = rest.0.first().filter(|_| depth < MAX_DEPTH)?;
    let node =
        |form, word: &str, operands| Expression { form, word: word.to_owned(), operands, place: first.place };
    let list = |tokens| {
        split_at_commas(tokens).into_iter().map(move |item| Expression::at_depth(item, depth + 1)).collect()
    };
    let mut result = if UNARY.contains(&rest.peek()) {
        return Some(node(Form::Unary, rest.word(), vec![unary(rest, depth + 1)?]));
    } else if let Some(inside) = rest.inside("(") {
        node(Form::Parentheses, "", vec![Expression::at_depth(inside, depth + 1)])
    } else if let Some(inside) = rest.inside("{") {
        node(Form::Concatenation, "", list(inside))
    } else if let Some(value) = &first.value {
        node(Form::Macro, rest.word(), vec![Expression::at_depth(value, depth + 1)])
    } else if first.text.starts_with(|c: char| c.is_ascii_digit() || c == '\'') {
        node(Form::Number, rest.word(), Vec::new())
    } else {
        let mut name = rest.word().trim_start_matches('\\').to_owned();
        while matches!(rest.peek(), "::" | ".") {
            name.extend([rest.word(), rest.word()]);
        }
        if rest.accepts("'") {
            name.push('\'');
        }
        match rest.inside("(") {
            Some(inside) => node(Form::Call, &name, list(inside)),
            None => node(Form::Name, &name, Vec::new()),
        }
    };
    if rest.peek().len() > 2 && rest.peek().starts_with('\'') {
        result = node(Form::Number, rest.word(), vec![result]);
    }
    if rest.peek() == "{" {
        result = node(Form::Replication, "", vec![result, unary(rest, depth + 1)?]);
    }
    while let Some(inside) = rest.inside("[") {
        depth = Some(depth + 1).filter(|&depth| depth < MAX_DEPTH)?;
        let mut inside = Cursor(inside);
        let mut operands = vec![result, Expression::at_depth(inside.until(&[":", "+:", "-:"]), depth)];
        let separator = inside.word();
        if !separator.is_empty() {
            operands.push(Expression::at_depth(inside.0, depth));
        }
        result = node(Form::Select, separator, operands);
    }
    Some(result)
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = &self.word;
        let list = || self.operands.iter().map(Self::to_string).collect::<Vec<_>>().join(", ");
        match (self.form, &self.operands[..]) {
            (Form::Number, [size]) => write!(f, "{size}{word}"),
            // A message has its code between backquotes.
            (Form::Macro, _) => f.write_str(&word[1..]),
            (Form::Parentheses, [inner]) => write!(f, "({inner})"),
            (Form::Unary, [operand]) => write!(f, "{word}{operand}"),
            (Form::Binary, [left, right]) => write!(f, "{left} {word} {right}"),
            (Form::Choice, [condition, then, otherwise]) => write!(f, "{condition} ? {then} : {otherwise}"),
            (Form::Select, [base, index]) => write!(f, "{base}[{index}]"),
            (Form::Select, [base, first, second]) => write!(f, "{base}[{first}{word}{second}]"),
            (Form::Concatenation, _) => write!(f, "{{{}}}", list()),
            (Form::Replication, [count, parts]) => write!(f, "{count}{parts}"),
            (Form::Call, _) => write!(f, "{word}({})", list()),
            _ => f.write_str(word),
        }
    }
}
