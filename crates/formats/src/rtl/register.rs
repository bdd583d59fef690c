//! One register: the values that its module gives it and tests it for.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Text;
use super::expression::{Expression, Form};
use super::module::{Assignment, BranchGuard, ParsedModule};
use super::scope::{self, ConstantValue, Constants, ValueScope, mask};
use super::tokens::SourcePlace;
use crate::Cube;

/// Variables that are assigned to one another may have any number of paths between them.
const MAX_LOADS: usize = 4096;
const MAX_COPIES: usize = 16;

/// A register as its module describes it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Register<'a> {
    /// What it is used for.
    pub role: Role,
    /// The values that it is loaded with or compared with, and those that are declared among them.
    pub states: Vec<State>,
    text: &'a Text,
    module: &'a ParsedModule,
    constants: Constants<'a>,
    name: &'a str,
    width: u32,
    /// It is declared like `[0:3]`.
    is_ascending: bool,
    /// Its states are named by the index of their bit.
    is_one_hot: bool,
    loads: Vec<Load<'a>>,
}

/// What a [`Register`] is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Its own value chooses which constant it is loaded with.
    Machine,
    /// It is loaded with constants and compared with them, but something else chooses.
    Selector,
    /// It is compared with constants, and may count or hold data.
    Tested,
    /// Anything else.
    Data,
}

/// A value of a [`Register`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct State {
    /// Its parameter, enum member or macro, or else the number as it is written.
    pub name: String,
    /// Whether it is more than a number.
    pub has_a_name: bool,
    /// The number, whether it fits the register or not.
    pub value: u128,
    /// The register's bits at that value, the highest index first.
    pub code: Cube,
    /// The file and line that give it its value.
    pub declaration: (String, u32),
    /// Where the register is compared with it, as in the arm of a `case`.
    pub arm: Option<(String, u32)>,
    /// Whether something loads it.
    pub is_loaded: bool,
    /// Whether the register's own value has a say in that, as it has not in a reset.
    pub follows_a_state: bool,
}

/// An assignment, as it acts in one state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The same in every state. Assignments are numbered in the order in which they are made.
    pub assignment: usize,
    /// Its file and line.
    pub place: (String, u32),
    /// The code that it loads, if that is known.
    pub to: Option<Cube>,
    /// The conditions around it that the state leaves undecided. Empty if there are none.
    pub condition: String,
    /// Whether a condition around it reads the register.
    pub depends_on_state: bool,
    /// The variables that the undecided conditions read, and those that they are copies of.
    pub signals: Vec<String>,
    /// Whether, in a given state, a later assignment may be made as well, and win.
    pub may_be_overridden: bool,
    /// Whether another register takes its value too, as one for a state to return to does.
    pub is_shared: bool,
}

/// An assignment whose value gets to the register, through any variables.
#[derive(Debug)]
struct Load<'a> {
    assignment: &'a Assignment,
    /// The innermost guard of each assignment on the way, from the register on.
    guards: Vec<usize>,
    /// Another register or a function is on the way.
    is_delayed: bool,
    is_shared: bool,
}

impl<'a> Register<'a> {
    pub(super) fn of(
        text: &'a Text,
        module: &'a ParsedModule,
        parameters: &[(String, Option<String>)],
        name: &str,
        indices: &[i64],
    ) -> Option<Self> {
        let (name, assignments) = module.assignments.get_key_value(name)?;
        let is_only_gates = module.constants.is_empty()
            && module.guards.iter().all(|guard| guard.condition.form != Form::Binary);
        if is_only_gates && assignments.iter().all(|own| own.target.form != Form::Name)
            || !assignments.iter().any(|own| own.block.is_clocked)
        {
            return None;
        }
        let constants = scope::constants(module, parameters);
        let width = indices.len() as u32;
        let role = Role::Data;
        let states = Vec::new();
        let loads = Vec::new();
        let mut register = Self {
            role,
            states,
            text,
            module,
            constants,
            name,
            width,
            is_ascending: false,
            is_one_hot: false,
            loads,
        };
        let ends = module.vectors.get(name).and_then(|range| register.scope(None, &|_| None).ends(range));
        register.is_ascending = ends.is_some_and(|[first, last]| first < last);
        let mut copies = IndexSet::from([name.as_str()]);
        if width <= u128::BITS && register.gather(&mut vec![name], &[], false, &mut copies) {
            register.is_one_hot = register.is_set_by_index();
            register.states = register.find_states(&copies);
            register.role = register.find_role();
            // With bits missing, the codes would not be the source's.
            let is_whole = ends.is_none_or(|[first, last]| first.abs_diff(last) + 1 == width.into());
            return (is_whole || register.role == Role::Data).then_some(register);
        }
        Some(register)
    }

    fn scope<'s>(&'s self, code: Option<&Cube>, level: &'s dyn Fn(&str) -> Option<u128>) -> ValueScope<'s> {
        let number =
            |code: &Cube| code.literals().map(|(bit, level)| u128::from(level) << self.weight(bit)).sum();
        ValueScope::new(
            self.module,
            &self.constants,
            (self.name, code.map(|code| ConstantValue::new(number(code), self.width))),
            level,
        )
    }

    fn weight(&self, position: usize) -> usize {
        if self.is_ascending { position } else { self.width as usize - 1 - position }
    }

    fn code(&self, value: u128) -> Cube {
        (0..self.width as usize).map(|bit| Some(value >> self.weight(bit) & 1 == 1)).collect()
    }

    /// Adds the loads of the last variable of `path`, and says whether there is room for them.
    /// `copies` gets the variables that hold the next state.
    fn gather(
        &mut self,
        path: &mut Vec<&'a str>,
        outer: &[usize],
        is_delayed: bool,
        copies: &mut IndexSet<&'a str>,
    ) -> bool {
        let module = self.module;
        let others = module
            .assignments
            .iter()
            .filter(|(name, _)| !path.contains(&name.as_str()))
            .flat_map(|(_, own)| own);
        let is_shared = others
            .filter(|other| other.block.is_clocked)
            .any(|other| other.value.name().is_some_and(|name| path[1..].contains(&name)));
        for assignment in &module.assignments[path[path.len() - 1]] {
            let guards: Vec<usize> = outer.iter().copied().chain(assignment.guard).collect();
            // A function gives names as another register does. Its conditions are about its own arguments.
            let function = Some(assignment.value.bare()).filter(|value| value.form == Form::Call);
            let source = function
                .map(|call| call.word.as_str())
                .or(assignment.value.name())
                .filter(|_| assignment.target.form == Form::Name);
            let source = source.and_then(|name| module.assignments.get_key_value(name));
            let source = source.filter(|(name, _)| !path.contains(&name.as_str()) && path.len() < MAX_COPIES);
            let is_stored = source.is_some_and(|(_, own)| own[0].block.is_clocked || function.is_some());
            if source.is_none() || is_stored {
                self.loads.push(Load { assignment, guards: guards.clone(), is_delayed, is_shared });
            }
            if let Some((name, _)) = source.filter(|_| !(is_stored && is_delayed)) {
                if !is_stored && !is_delayed {
                    copies.insert(name.as_str());
                }
                path.push(name);
                self.gather(path, &guards, is_delayed || is_stored, copies);
                path.pop();
            }
            if self.loads.len() > MAX_LOADS {
                return false;
            }
        }
        true
    }

    /// The outermost first.
    fn guards(&self, load: &Load) -> Vec<(usize, &'a BranchGuard)> {
        let guards = &self.module.guards;
        let outwards =
            |&innermost: &usize| std::iter::successors(Some(innermost), |&guard| guards[guard].outer);
        let mut all: Vec<_> =
            load.guards.iter().rev().flat_map(outwards).map(|guard| (guard, &guards[guard])).collect();
        all.reverse();
        all
    }

    /// The value of a load, and the part of it that may name a state. In a one-hot machine that may be an index.
    fn loaded(&self, scope: &ValueScope, load: &Load<'a>) -> Option<(ConstantValue, &'a Expression)> {
        let Assignment { target, value, .. } = load.assignment;
        match (target.form, &target.operands[..], &value.bare().operands[..]) {
            (Form::Name, _, [_, index]) if value.bare().word == "<<" => Some((scope.value(value)?, index)),
            (Form::Name, ..) => Some((scope.value(value)?, value)),
            (Form::Select, [base, index], _) if scope.holds(value)? => self.one_hot(scope, base, index),
            _ => None,
        }
    }

    fn one_hot(
        &self,
        scope: &ValueScope,
        base: &Expression,
        index: &'a Expression,
    ) -> Option<(ConstantValue, &'a Expression)> {
        let weight =
            scope.weight(base.name()?, index).filter(|_| matches!(index.form, Form::Name | Form::Macro))?;
        Some((ConstantValue::new(1 << weight, u128::BITS), index))
    }

    /// The constants that one of `copies` is compared with in an expression.
    fn compared(
        &self,
        scope: &ValueScope,
        whole: &'a Expression,
        copies: &IndexSet<&str>,
    ) -> Vec<(ConstantValue, &'a Expression)> {
        let is_a_copy = |side: &Expression| side.name().is_some_and(|name| copies.contains(name));
        let mut found = Vec::new();
        whole.visit(&mut |part| {
            let others = match (part.form, part.word.as_str(), &part.operands[..]) {
                (Form::Binary, "==" | "!=" | "===" | "!==", [own, other] | [other, own])
                    if is_a_copy(own) =>
                {
                    std::slice::from_ref(other)
                }
                (Form::Binary, "inside", [own, set]) if is_a_copy(own) => &set.operands,
                (Form::Select, _, [own, index]) if is_a_copy(own) && self.is_one_hot => {
                    return found.extend(self.one_hot(scope, own, index));
                }
                _ => return,
            };
            found.extend(others.iter().filter_map(|other| Some((scope.value(other)?, other))));
        });
        found
    }

    fn is_set_by_index(&self) -> bool {
        let scope = self.scope(None, &|_| None);
        let mut loads = self.loads.iter();
        loads.any(|load| {
            self.loaded(&scope, load).is_some_and(|(_, word)| !std::ptr::eq(word, &load.assignment.value))
        })
    }

    /// A constant that is only another name for one gives way to that.
    fn state(&self, value: u128, mut word: &'a Expression) -> State {
        let constant = |word: &Expression| self.module.constants.get(word.name()?);
        for _ in 0..MAX_COPIES {
            let meaning = match constant(word) {
                Some(constant) => constant.value.0.as_ref().filter(|_| constant.value.1 == 0),
                None => word.bare().operands.first().filter(|_| word.bare().form == Form::Macro),
            };
            word = meaning
                .filter(|meaning| constant(meaning).is_some() || meaning.bare().form == Form::Macro)
                .unwrap_or(word);
        }
        let is_macro = word.bare().form == Form::Macro;
        let word = word.bare();
        let place = constant(word)
            .map_or(if is_macro { word.operands[0].place } else { word.place }, |constant| constant.place);
        let name = word.name().map_or_else(|| word.to_string(), str::to_owned);
        self.unused_state(name, is_macro || constant(word).is_some(), value, place)
    }

    fn unused_state(&self, name: String, has_a_name: bool, value: u128, place: SourcePlace) -> State {
        let code = self.code(value);
        let declaration = self.text.place(place);
        State {
            name,
            has_a_name,
            value,
            code,
            declaration,
            arm: None,
            is_loaded: false,
            follows_a_state: false,
        }
    }

    fn find_states(&self, copies: &IndexSet<&str>) -> Vec<State> {
        let scope = self.scope(None, &|_| None);
        let mut states = IndexMap::<_, State>::new();
        let mut note = |(value, word): (ConstantValue, &'a Expression), load: Option<&Load>| {
            let state = self.state(value.known()?, word);
            let state =
                states.entry((state.has_a_name.then(|| state.name.clone()), state.value)).or_insert(state);
            state.is_loaded |= load.is_some();
            state.follows_a_state |= load.is_some_and(|load| self.steers(load));
            state.arm = state.arm.take().or(load.is_none().then(|| self.text.place(word.place)));
            Some(())
        };
        // The tests that choose the next state come first, so that those are the arms.
        let own: IndexSet<usize> =
            self.loads.iter().flat_map(|load| self.guards(load)).map(|(guard, _)| guard).collect();
        let guards = own
            .into_iter()
            .chain(0..self.module.guards.len())
            .map(|guard| &self.module.guards[guard].condition);
        let values = self.module.assignments.values().flatten().map(|assignment| &assignment.value);
        for expression in guards.chain(values) {
            for found in self.compared(&scope, expression, copies) {
                note(found, None);
            }
        }
        // A one-hot register is cleared before its bit is set.
        for load in &self.loads {
            self.loaded(&scope, load)
                .filter(|(value, _)| !self.is_one_hot || value.bits != 0)
                .and_then(|found| note(found, Some(load)));
        }
        let mut states: Vec<State> = states.into_values().collect();
        if !self.is_one_hot {
            states.extend(self.declared_among(&states));
        }
        states.sort_by_key(|state| (!state.has_a_name, state.declaration.1));
        states
    }

    /// The constants with codes of their own, in a declaration that is mostly of `states`.
    fn declared_among(&self, states: &[State]) -> Vec<State> {
        let names = FxHashSet::from_iter(states.iter().map(|state| &state.name));
        let mut majorities = IndexMap::new();
        for (name, constant) in &self.module.constants {
            *majorities.entry((constant.group.file, constant.group.line)).or_insert(0) +=
                if names.contains(name) { 1 } else { -1 };
        }
        let unused = self.module.constants.iter().filter_map(|(name, constant)| {
            let value =
                self.constants.get(name.as_str())?.known().filter(|&value| value <= mask(self.width))?;
            let is_taken = states.iter().any(|state| state.has_a_name && state.value == value);
            (majorities[&(constant.group.file, constant.group.line)] > 0 && !is_taken)
                .then(|| self.unused_state(name.clone(), true, value, constant.place))
        });
        unused.collect()
    }

    /// Whether a condition around the load reads the register.
    fn steers(&self, load: &Load) -> bool {
        let scope = self.scope(None, &|_| None);
        self.guards(load)
            .iter()
            .any(|(_, guard)| scope.value(&guard.condition).is_none() && scope.has_read_state.get())
    }

    fn find_role(&self) -> Role {
        let scope = self.scope(None, &|_| None);
        let mut computed = 0;
        let mut steers = false;
        let is_own = |name: &str| {
            name == self.name
                || self
                    .loads
                    .iter()
                    .any(|load| load.is_delayed && load.assignment.target.name() == Some(name))
        };
        for load in self.loads.iter().filter(|load| !load.assignment.value.name().is_some_and(is_own)) {
            let is_cleared = load.assignment.target.form == Form::Select && self.is_one_hot;
            computed += usize::from(self.loaded(&scope, load).is_none() && !is_cleared);
            steers = steers || self.steers(load);
        }
        let count = |test: &dyn Fn(&State) -> bool| {
            FxHashSet::from_iter(self.states.iter().filter(|state| test(state)).map(|state| state.value))
                .len()
        };
        let loaded = count(&|state| state.is_loaded);
        let tested = count(&|state| state.arm.is_some());
        let is_a_flag = self.width == 1 && count(&|state| state.has_a_name && state.arm.is_some()) == 0;
        if steers
            && !is_a_flag
            && loaded >= 2
            && (computed == 0 || tested.min(loaded) >= 3 && loaded > computed)
        {
            Role::Machine
        } else if computed == 0
            && loaded >= 3
            && tested >= 2
            && self.loads.iter().all(|load| !load.is_delayed)
        {
            Role::Selector
        } else if steers && self.width > 1 || tested > 1 {
            Role::Tested
        } else {
            Role::Data
        }
    }

    /// The assignments that may be made while it holds `code`, or whatever it holds. `level` gives
    /// the values of the signals that are held, such as a reset.
    pub fn steps(&self, code: Option<&Cube>, level: &dyn Fn(&str) -> Option<u128>) -> Vec<Step> {
        let scope = self.scope(code, level);
        let mut verdicts = FxHashMap::default();
        let mut steps = Vec::<Step>::new();
        let mut paths = Vec::<Vec<_>>::new();
        for (assignment, load) in self.loads.iter().enumerate().filter(|(_, load)| !load.is_delayed) {
            let mut terms = Vec::new();
            let mut outer = Vec::new();
            let mut signals = Vec::new();
            let mut depends_on_state = false;
            let guards = self.guards(load);
            let is_possible = guards.iter().all(|&(id, guard)| {
                let &mut (holds, reads_state) = verdicts.entry(id).or_insert_with(|| {
                    scope.has_read_state.set(false);
                    (scope.holds(&guard.condition), scope.has_read_state.get())
                });
                depends_on_state |= reads_state;
                if holds.is_none() && !guard.is_implied {
                    // What overrides the whole machine is in every condition, and so comes last.
                    let list = if guard.holds || depends_on_state { &mut terms } else { &mut outer };
                    scope.terms(&guard.condition, guard.holds, list);
                    scope.signals(&guard.condition, &mut signals);
                }
                holds != Some(!guard.holds)
            });
            let is_cleared = load.assignment.target.form == Form::Select
                && scope.holds(&load.assignment.value) == Some(false);
            if is_possible && !(is_cleared && self.is_one_hot) {
                // Without a state the arms are many, and nobody asks.
                for (earlier, own) in steps.iter_mut().zip(&paths).filter(|_| code.is_some()) {
                    earlier.may_be_overridden =
                        earlier.may_be_overridden || !exclude_each_other(own, &guards);
                }
                paths.push(guards);
                steps.push(Step {
                    may_be_overridden: false,
                    is_shared: load.is_shared,
                    assignment,
                    place: self.text.place(load.assignment.value.place),
                    to: self
                        .loaded(&scope, load)
                        .and_then(|(value, _)| value.known())
                        .map(|value| self.code(value)),
                    condition: conjunction([terms, outer].concat()),
                    depends_on_state,
                    signals,
                });
            }
        }
        steps
    }

    /// The `always` block that assigns this variable of its module.
    pub fn block_of(&self, variable: &str) -> Option<(String, u32)> {
        let place = self.module.assignments.get(variable)?[0].block.place;
        (place.line > 0).then(|| self.text.place(place))
    }
}

fn conjunction(terms: Vec<String>) -> String {
    match &terms[..] {
        [only] if only.matches('(').count() == 1 && only.starts_with('(') && only.ends_with(')') => {
            only[1..only.len() - 1].to_owned()
        }
        _ => terms.join(" && "),
    }
}

/// Whether the two are on different sides of the test at which they part.
fn exclude_each_other(a: &[(usize, &BranchGuard)], b: &[(usize, &BranchGuard)]) -> bool {
    let fork = a
        .iter()
        .zip(b)
        .map(|(a, b)| (a.1, b.1))
        .find(|(a, b)| a.holds != b.holds || a.condition != b.condition);
    fork.is_some_and(|(a, b)| a.condition == b.condition)
}
