//! What parameters and `generate` branches have switched off around a register.

use super::Register;
use crate::Cube;
use crate::rtl::expression::Expression;
use crate::rtl::module::{Assignment, ParsedModule};

/// For a register that is declared at `line`, the branches of a `generate` that assign another of the same name.
pub(super) fn rival_branches(module: &ParsedModule, assignments: &[Assignment], line: u32) -> Vec<usize> {
    let blocks = assignments.iter().map(|own| own.block).filter(|block| block.is_clocked);
    let mut paths: Vec<Vec<usize>> = blocks.map(|block| module.guards_from(block.guard).collect()).collect();
    let has_the_line = |guard: &usize| module.guards[*guard].lines.contains(&line);
    let Some(innermost) = paths.iter().flatten().copied().filter(has_the_line).max() else {
        return Vec::new();
    };
    paths.retain(|path| !path.contains(&innermost));
    let is_around_it = |guard: &usize| module.guards_from(Some(innermost)).any(|own| own == *guard);
    paths.into_iter().flatten().filter(|guard| !is_around_it(guard)).collect()
}

fn names_in(expression: &Expression) -> Vec<&str> {
    let mut names = Vec::new();
    expression.visit(&mut |part| names.extend(part.name().filter(|name| !name.starts_with('"'))));
    names
}

impl Register<'_> {
    pub(super) fn is_in_a_rival_branch(&self, guard: Option<usize>) -> bool {
        !self.rival_branches.is_empty()
            && self.module.guards_from(guard).any(|guard| self.rival_branches.contains(&guard))
    }

    /// The parameters of its module whose values are not known here, such as text.
    pub fn unknown_parameters(&self) -> impl Iterator<Item = &str> {
        let names = self.module.constants.keys().map(String::as_str);
        names.filter(|name| !self.constants.contains_key(name))
    }

    /// Whether a variable of its module may be constant by design: another module drives it, or parameters choose its value.
    pub fn is_configurable(&self, variable: &str) -> bool {
        let module = self.module;
        let is_about_parameters = |guard: usize| {
            let names = names_in(&module.guards[guard].condition);
            !names.is_empty() && names.iter().all(|&name| module.constants.contains_key(name))
        };
        let is_chosen = |assignment: &Assignment| {
            let names = names_in(&assignment.value);
            module.guards_from(assignment.guard).any(is_about_parameters)
                || self.unknown_parameters().any(|name| names.contains(&name))
        };
        module.assignments.get(variable).is_none_or(|assignments| assignments.iter().any(is_chosen))
    }

    /// Whether an assignment would leave `code`, were it not for parameters or the signals that `level` holds.
    pub fn has_an_exit_switched_off(&self, code: &Cube, level: &dyn Fn(&str) -> Option<u128>) -> bool {
        let in_any_state = self.scope(None, level);
        let in_this_state = self.scope(Some(code), level);
        self.loads.iter().any(|load| {
            let (off, rest): (Vec<_>, Vec<_>) = self
                .guards(load)
                .into_iter()
                .partition(|(_, guard)| in_any_state.holds(&guard.condition) == Some(!guard.holds));
            let target = self.loaded(&in_this_state, load).and_then(|(value, _)| value.known());
            !off.is_empty()
                && rest.iter().all(|(_, guard)| in_this_state.holds(&guard.condition) != Some(!guard.holds))
                && target.is_none_or(|value| self.code(value) != *code)
        })
    }
}
