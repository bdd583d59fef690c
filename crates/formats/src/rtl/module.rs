//! A module as its constants and its assignments, each under the conditions that lead to it.

use std::ops::RangeInclusive;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{Expression, Form};
use super::tokens::{Cursor, SourcePlace, Token, split_at_commas};

/// A module with statements nested deeper is passed over.
const MAX_DEPTH: usize = 300;
/// A statement that is not understood ends at one of these.
const ENDS: [&str; 8] = [";", "begin", "end", "endcase", "endgenerate", "endfunction", "endtask", "always"];
/// The words that begin the declaration of a vector, which has one bit unless a range follows.
const VECTORS: [&str; 7] = ["wire", "reg", "logic", "bit", "input", "output", "inout"];

pub(super) type Range = Option<[Expression; 2]>;

#[derive(Clone, Debug)]
pub(super) struct Constant {
    /// `None` is 0. A member of an enum that has no value of its own has that of the last one that does.
    pub(super) value: Option<Expression>,
    /// How many members have come since that one. It is added to the value.
    pub(super) offset: u128,
    pub(super) range: Range,
    pub(super) place: SourcePlace,
    /// Where the declaration begins that it shares with others.
    pub(super) group: SourcePlace,
}

#[derive(Debug)]
pub(super) struct BranchGuard {
    pub(super) outer: Option<usize>,
    pub(super) condition: Expression,
    pub(super) holds: bool,
    /// It is not shown to the user, as for "no earlier arm of the `case` matches".
    pub(super) is_implied: bool,
    /// The lines of the statement that it guards, for the branch of an `if` or a `case`.
    pub(super) lines: RangeInclusive<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Block {
    pub(super) place: SourcePlace,
    pub(super) is_clocked: bool,
    /// The innermost branch of a `generate` that it is in.
    pub(super) guard: Option<usize>,
}

#[derive(Debug)]
pub(super) struct Assignment {
    pub(super) target: Expression,
    pub(super) value: Expression,
    pub(super) guard: Option<usize>,
    pub(super) block: Block,
}

#[derive(Debug, Default)]
pub(super) struct ParsedModule {
    pub(super) extent: [SourcePlace; 2],
    pub(super) constants: IndexMap<String, Constant>,
    pub(super) vectors: FxHashMap<String, Range>,
    /// By the variable that they set, in the source's order.
    pub(super) assignments: IndexMap<String, Vec<Assignment>>,
    pub(super) guards: Vec<BranchGuard>,
}

impl ParsedModule {
    /// A guard and those around it, from the inside out.
    pub(super) fn guards_from(&self, innermost: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(innermost, |&guard| self.guards[guard].outer)
    }
}

struct ModuleParser<'a> {
    rest: Cursor<'a>,
    module: ParsedModule,
    /// `None` in an `initial` block, whose assignments are no logic.
    block: Option<Block>,
    arrays: FxHashSet<String>,
    is_too_deep: bool,
}

pub(super) fn modules(tokens: &[Token]) -> IndexMap<String, ParsedModule> {
    let mut rest = Cursor(tokens);
    let mut outside = Vec::new();
    let mut units = Vec::new();
    while let [token] = rest.take(1) {
        match &*token.text {
            kind @ ("module" | "package") => {
                let is_the_end = |token: &Token| token.text.strip_prefix("end") == Some(kind);
                let length = rest.0.iter().position(is_the_end).unwrap_or(rest.0.len());
                units.push((kind == "package", rest.word(), rest.take(length), token.place));
            }
            _ => outside.push(token.clone()),
        }
    }
    units.sort_by_key(|&(is_package, ..)| !is_package);
    let global = ModuleParser::read(&outside, IndexMap::new()).unwrap_or_default();
    let mut modules = IndexMap::<_, ParsedModule>::new();
    for (_, name, body, first) in units {
        let mut constants = global.constants.clone();
        let packages = outside.windows(2).chain(body.windows(2)).filter(|pair| &*pair[1].text == "::");
        let packages: IndexMap<_, _> =
            packages.filter_map(|pair| modules.get_key_value(&*pair[0].text)).collect();
        constants.extend(packages.values().flat_map(|package| package.constants.clone()));
        if let Some(module) = ModuleParser::read(body, constants) {
            let extent = [first, body.last().map_or(first, |token| token.place)];
            modules.insert(name.trim_start_matches('\\').to_owned(), ParsedModule { extent, ..module });
        }
    }
    modules
}

fn range(inside: &[Token]) -> [Expression; 2] {
    let mut rest = Cursor(inside);
    [Expression::of(rest.until(&[":"])), Expression::of(rest.0.get(1..).unwrap_or_default())]
}

impl<'a> ModuleParser<'a> {
    fn read(body: &'a [Token], constants: IndexMap<String, Constant>) -> Option<ParsedModule> {
        let module = ParsedModule { constants, ..ParsedModule::default() };
        let mut reader = Self {
            rest: Cursor(body),
            module,
            block: Some(Block::default()),
            arrays: FxHashSet::default(),
            is_too_deep: false,
        };
        reader.statements("", None, 0);
        (!reader.is_too_deep).then_some(reader.module)
    }

    fn statements(&mut self, end: &str, guard: Option<usize>, depth: usize) {
        self.label();
        while !self.rest.0.is_empty() && !self.rest.accepts(end) {
            self.statement(guard, depth);
        }
        self.label();
    }

    fn branch(&mut self, guard: Option<usize>, depth: usize) {
        let before = self.rest.0;
        self.statement(guard, depth);
        let tokens = &before[..before.len() - self.rest.0.len()];
        if let (Some(guard), Some(first), Some(last)) = (guard, tokens.first(), tokens.last()) {
            self.module.guards[guard].lines = first.place.line..=last.place.line;
        }
    }

    fn label(&mut self) {
        if self.rest.accepts(":") {
            self.rest.word();
        }
    }

    fn guard(
        &mut self,
        outer: Option<usize>,
        condition: &Expression,
        holds: bool,
        is_implied: bool,
    ) -> Option<usize> {
        self.module.guards.push(BranchGuard {
            outer,
            condition: self.with_elements_joined(condition),
            holds,
            is_implied,
            lines: 0..=0,
        });
        Some(self.module.guards.len() - 1)
    }

    fn with_elements_joined(&self, expression: &Expression) -> Expression {
        let mut copy = expression.clone();
        copy.join_elements(&|name| self.arrays.contains(name));
        copy
    }

    /// The items of a module are read as statements too, so that `generate` needs nothing of its own.
    fn statement(&mut self, guard: Option<usize>, depth: usize) {
        let before = self.rest;
        let depth = depth + 1;
        let [first] = self.rest.take(1) else { return };
        match &*first.text {
            _ if depth > MAX_DEPTH => {
                self.is_too_deep = true;
                self.rest = Cursor(&[]);
            }
            "begin" => self.statements("end", guard, depth),
            "if" => {
                let condition = Expression::of(self.rest.inside("(").unwrap_or_default());
                let then = self.guard(guard, &condition, true, false);
                self.branch(then, depth);
                if self.rest.accepts("else") {
                    let otherwise = self.guard(guard, &condition, false, false);
                    self.branch(otherwise, depth);
                }
            }
            "case" | "casez" | "casex" => self.case(guard, depth),
            word @ ("always" | "always_ff" | "always_comb" | "always_latch" | "initial" | "final") => {
                let events = self
                    .rest
                    .accepts("@")
                    .then(|| self.rest.inside("(").unwrap_or_else(|| self.rest.take(1)));
                let is_clocked =
                    events.into_iter().flatten().any(|token| matches!(&*token.text, "posedge" | "negedge"));
                self.block =
                    word.starts_with("always").then_some(Block { place: first.place, is_clocked, guard });
                self.statement(guard, depth);
                self.block = Some(Block::default());
            }
            "for" | "foreach" | "while" | "repeat" | "unique" | "unique0" | "priority" => {
                self.rest.inside("(");
                self.statement(guard, depth);
            }
            "#" if self.rest.peek() == "(" => return,
            "#" => {
                self.rest.word();
                self.statement(guard, depth);
            }
            "(" => self.declare(self.rest.clone().until(&[]), guard),
            "parameter" | "localparam" => self.declare(before.clone().until(&ENDS), guard),
            word if VECTORS.contains(&word) => self.declare(before.clone().until(&ENDS), guard),
            "typedef" | "enum" => self.enumeration(before.clone().until(&ENDS)),
            "assign" => {
                for one in split_at_commas(self.rest.until(&ENDS)) {
                    self.assignment(one, guard);
                }
            }
            word if word == "generate" || ENDS.contains(&word) => return,
            _ if self.rest.accepts(":") => return,
            _ => self.assignment(before.clone().until(&ENDS), guard),
        }
        self.finish(before);
    }

    /// Passes over a simple statement or a list in a header, once it has been looked at.
    fn finish(&mut self, mut start: Cursor<'a>) {
        if self.rest.0.len() + 1 == start.0.len() {
            if start.inside("(").is_none() {
                start.until(&ENDS);
            }
            if start.0.len() < self.rest.0.len() {
                self.rest = start;
            }
        }
        self.rest.accepts(";");
    }

    fn case(&mut self, guard: Option<usize>, depth: usize) {
        let selector = Expression::of(self.rest.inside("(").unwrap_or_default());
        let is_reversed = selector.form == Form::Number && selector.word.ends_with('1');
        let mut unmatched = guard;
        let mut arms = Vec::new();
        let mut default = None;
        self.rest.accepts("inside");
        while !self.rest.0.is_empty() && !self.rest.accepts("endcase") {
            let own = if self.rest.accepts("default") {
                let always = Expression { form: Form::Number, word: "1".to_owned(), ..Expression::of(&[]) };
                default = self.guard(guard, &always, true, true);
                default
            } else {
                let labels =
                    split_at_commas(self.rest.until(&[":", "endcase"])).into_iter().map(Expression::of);
                let tests = labels.map(|label| {
                    if is_reversed { label } else { Expression::binary(selector.clone(), "==", label) }
                });
                let matches = arms.push_mut(any(tests.collect()));
                let own = self.guard(unmatched, matches, true, false);
                unmatched = self.guard(unmatched, matches, false, true);
                own
            };
            self.rest.accepts(":");
            self.branch(own, depth);
        }
        if let Some(default) = default {
            self.module.guards[default].outer =
                arms.iter().fold(guard, |outer, arm| self.guard(outer, arm, false, false));
        }
    }

    /// A list of ports, variables or parameters. An item with no type has that of the one before.
    fn declare(&mut self, list: &[Token], guard: Option<usize>) {
        let mut keyword = "parameter";
        let mut own_range = None;
        let mut is_vector = false;
        let mut group = SourcePlace::default();
        for item in split_at_commas(list) {
            let mut rest = Cursor(item);
            let [kind @ .., name] = rest.until(&["="]) else { continue };
            if &*name.text == "]" {
                let before_the_index =
                    kind.rsplit(|token| &*token.text == "[").nth(1).and_then(<[Token]>::last);
                self.arrays.extend(before_the_index.map(|name| name.text.to_string()));
                continue;
            }
            if let [first, ..] = kind {
                let mut kind = Cursor(kind);
                let words = kind.until(&["["]);
                is_vector =
                    words.iter().all(|word| VECTORS.contains(&&*word.text) || word.text.ends_with("signed"));
                keyword = &first.text;
                own_range = kind.inside("[").map(range);
                group = first.place;
            }

            let value = rest.accepts("=").then(|| Expression::of(rest.0));
            if matches!(keyword, "parameter" | "localparam") && value.is_some() {
                let constant =
                    Constant { value, offset: 0, range: own_range.clone(), place: name.place, group };
                self.constant(name, constant);
            } else if is_vector {
                self.module.vectors.insert(name.text.to_string(), own_range.clone());
                if let Some(value) = value.filter(|_| keyword == "wire") {
                    self.assign(&Expression::of(std::slice::from_ref(name)), value, guard);
                }
            }
        }
    }

    fn enumeration(&mut self, declaration: &[Token]) {
        let mut rest = Cursor(declaration);
        let mut value = None;
        let mut offset = 0;
        if !rest.until(&["[", "{"]).iter().any(|word| &*word.text == "enum") {
            return;
        }

        let range = rest.inside("[").map(range);
        for member in split_at_commas(rest.inside("{").unwrap_or_default()) {
            let [name, given @ ..] = member else { continue };
            if !given.is_empty() {
                let tokens = if Cursor(given).peek() == "=" { &given[1..] } else { &[] };
                value = Some(Expression::of(tokens));
                offset = 0;
            }
            let place = name.place;
            let group = declaration[0].place;
            self.constant(
                name,
                Constant { value: value.clone(), offset, range: range.clone(), place, group },
            );
            offset += 1;
        }
    }

    /// A name that two blocks declare has no one value.
    fn constant(&mut self, name: &Token, mut constant: Constant) {
        if self.module.constants.contains_key(&*name.text) {
            constant.value = Some(Expression::of(&[]));
        }
        self.module.constants.insert(name.text.to_string(), constant);
    }

    fn assignment(&mut self, statement: &[Token], guard: Option<usize>) {
        let mut rest = Cursor(statement);
        let target = rest.until(&["=", "<=", "++", "--", "+", "-", "|", "&", "^", "<<", ">>"]);
        let is_plain = matches!(rest.word(), "=" | "<=");
        if rest.accepts("#") && rest.inside("(").is_none() {
            rest.word();
        }
        if target.len() < statement.len() {
            let value = if is_plain { rest.0 } else { statement };
            self.assign(&Expression::of(target), Expression::of(value), guard);
        }
    }

    /// Each side of a `?:` is an assignment of its own.
    fn assign(&mut self, target: &Expression, value: Expression, guard: Option<usize>) {
        if let (Form::Choice, [condition, sides @ ..]) = (value.bare().form, &value.bare().operands[..]) {
            for (side, holds) in sides.iter().zip([true, false]) {
                let guard = self.guard(guard, condition.bare(), holds, false);
                self.assign(target, side.clone(), guard);
            }
        } else if let Some(block) = self.block {
            let target = &self.with_elements_joined(target);
            let value = self.with_elements_joined(&value);
            let parts = if target.form == Form::Concatenation {
                &target.operands[..]
            } else {
                std::slice::from_ref(target)
            };
            for part in parts {
                let variable = if part.form == Form::Select { &part.operands[0] } else { part };
                let assignment = Assignment { target: target.clone(), value: value.clone(), guard, block };
                self.module
                    .assignments
                    .entry(variable.name().unwrap_or_default().to_owned())
                    .or_default()
                    .push(assignment);
            }
        }
    }
}

/// As a balanced tree, since an arm may have any number of labels.
fn any(mut tests: Vec<Expression>) -> Expression {
    if tests.len() < 2 {
        return tests.pop().unwrap_or_else(|| Expression::of(&[]));
    }
    let second = tests.split_off(tests.len() / 2);
    Expression::binary(any(tests), "||", any(second))
}
