//! What the source says of one machine.

use fsmtail_formats::{Cube, rtl};

/// The lists are by the state of its chart.
pub(super) struct Written {
    pub(super) role: rtl::Role,
    pub(super) states: Vec<Option<rtl::State>>,
    /// The assignments that can be made once the reset is over, and those that can at any time.
    pub(super) steps: Vec<Vec<rtl::Step>>,
    pub(super) all_steps: Vec<Vec<rtl::Step>>,
    /// Whether a parameter or a constant signal rules out some assignment that would leave it.
    pub(super) has_an_exit_switched_off: Vec<bool>,
    /// The ports of its module of which the design around it ties some bit, and the parameters whose values are not known.
    pub(super) settings: Vec<String>,
}

/// Whether the assignment is made only in some states or on some condition, unlike a default at the top of its block.
pub(super) fn is_conditional(step: &rtl::Step) -> bool {
    step.depends_on_state || !step.condition.is_empty()
}

impl Written {
    /// Whether it may be dead only because this instance is not used in full.
    pub(super) fn reads_a_setting(&self, step: &rtl::Step) -> bool {
        step.signals.iter().any(|signal| self.settings.contains(signal))
    }

    /// Whether parameters and tied ports are why it stays in this state, though the source loads each of the others.
    pub(super) fn is_switched_off(&self, state: usize) -> bool {
        let code = self.states[state].as_ref().map(|own| &own.code);
        let is_an_exit = |step: &&rtl::Step| is_conditional(step) && step.to.as_ref() != code;
        let exits: Vec<&rtl::Step> = self.steps[state].iter().filter(is_an_exit).collect();
        (self.has_an_exit_switched_off[state] || !exits.is_empty())
            && exits.iter().all(|step| self.reads_a_setting(step))
            && self.states.iter().flatten().all(|own| own.is_loaded)
    }

    /// The assignments that may lead from a state to a code.
    pub(super) fn between(&self, from: usize, to: &Cube) -> Vec<&rtl::Step> {
        let lists = [&self.steps[from], &self.all_steps[from]];
        let each = [Some(to), None].into_iter().flat_map(|to| {
            lists.map(|steps| steps.iter().filter(|step| step.to.as_ref() == to).collect::<Vec<_>>())
        });
        each.into_iter().find(|steps| !steps.is_empty()).unwrap_or_default()
    }
}
