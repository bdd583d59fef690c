//! One register: the values that its module gives it and tests it for.

mod configuration;
mod states;
mod steps;

use indexmap::IndexSet;

use super::Text;
use super::expression::{Expression, Form};
use super::module::{Assignment, BranchGuard, ParsedModule};
use super::scope::{self, ConstantValue, Constants, ValueScope};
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
    /// It is declared like `[0:3]`.
    pub is_ascending: bool,
    text: &'a Text,
    module: &'a ParsedModule,
    constants: Constants<'a>,
    name: &'a str,
    width: u32,
    /// The branches of a `generate` in which another register has its name.
    rival_branches: Vec<usize>,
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
        line: u32,
    ) -> Option<Self> {
        let (name, assignments) = module.assignments.get_key_value(name)?;
        let is_only_gates = module.constants.is_empty()
            && module.guards.iter().all(|guard| guard.condition.form != Form::Binary);
        if is_only_gates && assignments.iter().all(|own| own.target.form != Form::Name)
            || !assignments.iter().any(|own| own.block.is_clocked)
        {
            return None;
        }

        let width = indices.len() as u32;
        let mut register = Self {
            role: Role::Data,
            states: Vec::new(),
            text,
            module,
            constants: scope::constants(module, parameters),
            name,
            width,
            is_ascending: false,
            rival_branches: configuration::rival_branches(module, assignments, line),
            is_one_hot: false,
            loads: Vec::new(),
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
        let value = code.map(|code| ConstantValue::new(number(code), self.width));
        ValueScope::new(self.module, &self.constants, (self.name, value), level)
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
            if self.is_in_a_rival_branch(assignment.guard) {
                continue;
            }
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
        let outwards = |&innermost: &usize| self.module.guards_from(Some(innermost));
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

    /// The `always` block that assigns this variable of its module.
    pub fn block_of(&self, variable: &str) -> Option<(String, u32)> {
        let place = self.module.assignments.get(variable)?[0].block.place;
        (place.line > 0).then(|| self.text.place(place))
    }
}
