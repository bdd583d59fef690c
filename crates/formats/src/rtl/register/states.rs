//! The values that a register is loaded with and compared with, and what those say of its use.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::{Load, MAX_COPIES, Register, Role, State};
use crate::rtl::expression::{Expression, Form};
use crate::rtl::scope::{ConstantValue, ValueScope, mask};
use crate::rtl::tokens::SourcePlace;

impl<'a> Register<'a> {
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

    pub(super) fn is_set_by_index(&self) -> bool {
        let scope = self.scope(None, &|_| None);
        let mut loads = self.loads.iter();
        loads.any(|load| {
            self.loaded(&scope, load).is_some_and(|(_, word)| !std::ptr::eq(word, &load.assignment.value))
        })
    }

    /// The state that `word` names. After `localparam START = IDLE;`, `START` is shown as `IDLE`.
    fn state(&self, value: u128, mut word: &'a Expression) -> State {
        let constant = |word: &Expression| self.module.constants.get(word.name()?);
        for _ in 0..MAX_COPIES {
            let meaning = match constant(word) {
                Some(constant) => constant.value.as_ref().filter(|_| constant.offset == 0),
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

    pub(super) fn find_states(&self, copies: &IndexSet<&str>) -> Vec<State> {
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
            .chain((0..self.module.guards.len()).filter(|&guard| !self.is_in_a_rival_branch(Some(guard))))
            .map(|guard| &self.module.guards[guard].condition);
        let assignments = self.module.assignments.values().flatten();
        let values = assignments.filter(|own| !self.is_in_a_rival_branch(own.guard)).map(|own| &own.value);
        for expression in guards.chain(values) {
            for found in self.compared(&scope, expression, copies) {
                note(found, None);
            }
        }

        // A one-hot register is cleared before its bit is set.
        for load in &self.loads {
            if let Some((value, word)) = self.loaded(&scope, load)
                && (!self.is_one_hot || value.bits != 0)
            {
                note((value, word), Some(load));
            }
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

    /// Whether the load only takes a bit of a one-hot register back to 0.
    pub(super) fn is_cleared(&self, scope: &ValueScope, load: &Load) -> bool {
        self.is_one_hot
            && load.assignment.target.form == Form::Select
            && scope.holds(&load.assignment.value) == Some(false)
    }

    /// Whether a condition around the load reads the register.
    fn steers(&self, load: &Load) -> bool {
        let scope = self.scope(None, &|_| None);
        self.guards(load)
            .iter()
            .any(|(_, guard)| scope.value(&guard.condition).is_none() && scope.has_read_state.get())
    }

    /// Whether some assignment gives it a value that is no constant, and does not come from itself.
    pub fn loads_data(&self) -> bool {
        let scope = self.scope(None, &|_| None);
        self.loads.iter().filter(|load| !load.is_delayed).any(|load| {
            scope.has_read_state.set(false);
            scope.value(&load.assignment.value).is_none() && !scope.has_read_state.get()
        })
    }

    pub(super) fn find_role(&self) -> Role {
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
            let is_cleared = self.is_cleared(&scope, load);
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
        let is_mostly_constant = computed == 0 || tested.min(loaded) >= 3 && loaded > computed;
        let is_loaded_directly = self.loads.iter().all(|load| !load.is_delayed);

        if steers && !is_a_flag && loaded >= 2 && is_mostly_constant {
            Role::Machine
        } else if computed == 0 && loaded >= 3 && tested >= 2 && is_loaded_directly {
            Role::Selector
        } else if steers && self.width > 1 || tested > 1 {
            Role::Tested
        } else {
            Role::Data
        }
    }
}
