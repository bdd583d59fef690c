//! A head, the tail or specification that goes with it, and the rules that a new tail must obey.

mod loops;
mod wiring;

use fsmtail_formats::{Cube, Diagnostic, Row, Table, TableBuilder, UniqueNames};

pub use loops::LoopCut;
pub(crate) use loops::{Paths, inputs_seen};
pub use wiring::{Driver, Signal};
pub(crate) use wiring::{PortNames, Wiring};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::head_gaps::HeadGaps;
use crate::model::independence::{Independence, data_inputs, outputs_ignoring};
use crate::model::interface::{Interface, Reset};
use crate::model::machine::{Machine, refuse_choice};
use crate::model::origin::HeadCodes;
use crate::model::rows;

/// How to read a design.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DesignOptions {
    /// In tables wired by position, the head's last `feedback` inputs are the tail's first outputs.
    pub feedback: usize,
    /// What the head's gaps mean.
    pub head_gaps: HeadGaps,
    /// Outputs that depend on the tail's state alone must still do so. In synthesis, all must.
    pub moore: bool,
    /// In synthesis, inputs of the head that the tail may read too.
    pub shared_inputs: Vec<String>,
}

/// A head and a *reference*, the machine whose outputs a new tail has to reproduce. The reference
/// is the old tail in minimization, and the specification in synthesis.
#[derive(Clone, Debug)]
pub struct Design {
    /// As given.
    head: Option<Table>,
    pub(crate) reference: Machine,
    /// The head with its rows [separated](rows::separate), so that one row gives the whole effect of an input.
    pub(crate) head_steps: Table,
    /// The reference likewise, where feedback makes that matter. Under a Moore rule, it has one cube of each output set.
    reference_steps: Option<Table>,
    pub(crate) wiring: Wiring,
    pub(crate) is_synthesis: bool,
    pub(crate) tail_ports: TailPorts,
    pub(crate) interface: Interface,
    pub(crate) independence: Vec<Independence>,
    loop_cut: Option<LoopCut>,
    pub(crate) head_codes: HeadCodes,
    pub(crate) why_partial: Option<Diagnostic>,
}

/// The ports of a new tail.
#[derive(Clone, Debug)]
pub(crate) struct TailPorts {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
    pub(crate) input_names: Option<Vec<String>>,
    pub(crate) output_names: Option<Vec<String>>,
}

impl TailPorts {
    fn of(table: &Table) -> Self {
        Self {
            inputs: table.inputs(),
            outputs: table.outputs(),
            input_names: table.input_names().map(<[_]>::to_vec),
            output_names: table.output_names().map(<[_]>::to_vec),
        }
    }

    pub(crate) fn builder(&self) -> TableBuilder {
        let mut builder = TableBuilder::new(self.inputs, self.outputs);
        builder.name_ports(self.input_names.clone(), self.output_names.clone());
        builder
    }
}

impl Design {
    /// A tail whose inputs are free: classic state minimization.
    ///
    /// # Errors
    /// If the options ask for feedback.
    pub fn single(tail: Machine, options: &DesignOptions, budget: &Budget) -> Result<Self> {
        if options.feedback > 0 {
            return Err(Diagnostic::new("feedback needs a head, and this design is one machine").into());
        }
        let wiring = Wiring::free(&tail.table);
        Self::wired(None, tail, wiring, &Paths::new(), options, budget)
    }

    /// A head that drives a tail: by port name if both have names, or else by position.
    ///
    /// # Errors
    /// If the ports do not fit together, or form a combinational loop.
    pub fn cascade(head: Table, tail: Machine, options: &DesignOptions, budget: &Budget) -> Result<Self> {
        let wiring = Wiring::cascade(&head, &tail.table, options.feedback)?;
        Self::wired(Some(head), tail, wiring, &Paths::new(), options, budget)
    }

    /// A head, and a specification of what it and the missing tail are to do together.
    ///
    /// The tail reads the head's outputs, and the inputs of the specification that the head lacks.
    ///
    /// # Errors
    /// If the ports do not fit together, or form a combinational loop.
    pub fn synthesis(head: Table, spec: Machine, options: &DesignOptions, budget: &Budget) -> Result<Self> {
        refuse_choice(&spec.table, "a specification")?;
        let mut shared = options.shared_inputs.clone();
        shared.extend(spec.reset_input().map(|(name, _)| name));
        let wiring = Wiring::synthesis(&head, &spec.table, options.feedback, &shared)?;
        let mut design = Self::unconstrained(Some(head), spec, wiring, options, budget)?;
        design.is_synthesis = true;
        design.adopt_synthesis_ports();
        design.constrain(&Paths::new(), options, budget)?;
        Ok(design)
    }

    pub(crate) fn wired(
        head: Option<Table>,
        tail: Machine,
        wiring: Wiring,
        paths: &Paths,
        options: &DesignOptions,
        budget: &Budget,
    ) -> Result<Self> {
        let mut design = Self::unconstrained(head, tail, wiring, options, budget)?;
        design.constrain(paths, options, budget)?;
        Ok(design)
    }

    fn unconstrained(
        head: Option<Table>,
        reference: Machine,
        wiring: Wiring,
        options: &DesignOptions,
        budget: &Budget,
    ) -> Result<Self> {
        if let Some(head) = &head {
            refuse_choice(head, "a head")?;
        }
        if !wiring.feedback.is_empty() {
            refuse_choice(&reference.table, "a tail with feedback")?;
        }
        let head_steps = match &head {
            Some(head) => head_steps(head, options.head_gaps, !wiring.feedback.is_empty(), budget)?,
            None => silent_head()?,
        };
        Ok(Self {
            head,
            head_steps,
            reference_steps: None,
            wiring,
            is_synthesis: false,
            tail_ports: TailPorts::of(&reference.table),
            interface: reference.interface.clone(),
            why_partial: reference.dropped_choice.clone(),
            reference,
            independence: Vec::new(),
            loop_cut: None,
            head_codes: HeadCodes::default(),
        })
    }

    /// Gives the missing tail its input ports, and the specification's clock and reset.
    fn adopt_synthesis_ports(&mut self) {
        let wiring = &self.wiring;
        let named =
            self.head_steps.output_names().is_some() || wiring.tail_inputs.len() > self.head_steps.outputs();
        let clocks = self.interface.clock_ports.iter().map(|(_, name)| name.clone());
        let mut names = UniqueNames::avoiding(clocks);
        let inputs = wiring.tail_inputs.iter().map(|&signal| names.take(&wiring.signals[signal].name));
        self.tail_ports.input_names = named.then(|| inputs.collect());
        self.interface.netlist_latches = None;
        self.interface.demands.clear();
        self.tail_ports.inputs = wiring.tail_inputs.len();
        for (first_free, (position, _)) in self.interface.clock_ports.iter_mut().enumerate() {
            *position = first_free;
        }
        self.interface.reset = self.interface.reset.and_then(|reset| {
            let signal = wiring.reference_inputs[reset.input];
            Some(Reset { input: wiring.tail_inputs.iter().position(|&input| input == signal)?, ..reset })
        });
    }

    fn constrain(&mut self, paths: &Paths, options: &DesignOptions, budget: &Budget) -> Result<()> {
        let reference = &self.reference.table;
        if !self.wiring.feedback.is_empty() || paths.iter().any(|inputs| !inputs.is_empty()) {
            let rules = loops::cut_loop(self, paths)?;
            self.reference_steps = Some(rows::rewrite(reference, |_, rows| {
                let mut steps = rows::separate(rows, budget)?;
                // A bit that some row of a state leaves open has the value that the others give it.
                for rule in &rules {
                    if rule.for_reference.is_left_open(&steps) {
                        steps.extend(rule.for_reference.widen(rows));
                    }
                }
                Ok(steps)
            })?);
            self.loop_cut = Some(if rules.is_empty() { LoopCut::Head } else { LoopCut::Tail });
            self.independence.extend(rules.into_iter().map(|rule| rule.for_tail));
        }
        if options.moore {
            let inputs = data_inputs(self.tail_ports.inputs, self.interface.reset);
            let all = || (0..reference.outputs()).collect();
            let outputs = if self.is_synthesis { all() } else { outputs_ignoring(reference, &inputs) };
            self.independence.push(Independence { outputs, inputs });
            // A set ties its bits together, so the rule cannot be said of each edge on its own.
            if reference.has_output_sets() {
                self.reference_steps = Some(rows::first_outputs(reference)?);
            }
        }
        Ok(())
    }

    /// If the tail has output sets, the design with the smallest cube around each. Its lower bounds hold here too.
    pub(crate) fn loosened(&self) -> Option<Self> {
        let table = self.reference.table.loosened()?.clone();
        let reference = Machine::with_interface(table, self.reference.interface.clone());
        Some(Self { reference, reference_steps: None, ..self.clone() })
    }

    /// Whether a new tail is held to one cube of each output set, and so to more than the old one asks.
    pub(crate) fn is_narrowed(&self) -> bool {
        self.reference_steps.is_some() && self.reference.table.has_output_sets()
    }

    pub(crate) fn reference_steps(&self) -> &Table {
        self.reference_steps.as_ref().unwrap_or(&self.reference.table)
    }

    /// What a row of the head says about the signals.
    pub(crate) fn head_values(&self, row: &Row) -> Cube {
        let wiring = &self.wiring;
        wiring.on_signals([(&row.input, &wiring.head_inputs), (&row.output, &wiring.head_outputs)])
    }

    /// What a row of the reference says about the signals that the head shares with it.
    pub(crate) fn reference_values(&self, row: &Row) -> Cube {
        let wiring = &self.wiring;
        let fed_back = crate::model::cubes::kept(&row.output, &wiring.feedback);
        wiring.on_signals([(&row.input, &wiring.reference_inputs), (&fed_back, &wiring.tail_outputs)])
    }

    /// The head, if there is one. In a netlist, it is the logic that can affect the tail.
    pub fn head(&self) -> Option<&Table> {
        self.head.as_ref()
    }

    /// If the head is only a part of the logic that can affect the tail, or the tail has
    /// [dropped a choice](Table::dropped_choice), why. A tail that is valid here is valid in the design, but a smaller one may exist.
    pub fn why_partial(&self) -> Option<&Diagnostic> {
        self.why_partial.as_ref()
    }

    /// The old tail, or the specification.
    pub fn reference(&self) -> &Machine {
        &self.reference
    }

    /// The primary inputs, the head's outputs and the tail's outputs.
    pub fn signals(&self) -> &[Signal] {
        &self.wiring.signals
    }

    /// The signals that the tail reads, in the order of its ports.
    pub fn tail_inputs(&self) -> impl Iterator<Item = &Signal> {
        self.wiring.tail_inputs.iter().map(|&signal| &self.wiring.signals[signal])
    }

    /// Names the new tail's clock port, as [`Machine::set_clock`] does.
    ///
    /// # Errors
    /// If the reference has another clock, or some signal has that name.
    pub fn set_clock(&mut self, name: &str) -> Result<()> {
        if self.tail_inputs().any(|signal| signal.name == name) {
            return Err(Diagnostic::new(format!("`{name}` is a data port")).into());
        }
        self.reference.set_clock(name)?;
        self.interface.add_clock(name);
        Ok(())
    }

    /// Where the loop of a two-way design is cut; `None` for a cascade.
    pub fn loop_cut(&self) -> Option<LoopCut> {
        self.loop_cut
    }
}

/// The head of a machine that has none: one state that lets every input pass.
fn silent_head() -> Result<Table> {
    let mut builder = TableBuilder::new(0, 0);
    let state = builder.state("-")?;
    builder.push(Row::new(Cube::free(0), state, Some(state), Cube::free(0)))?;
    Ok(builder.build(state)?)
}

pub(crate) fn head_steps(head: &Table, gaps: HeadGaps, has_feedback: bool, budget: &Budget) -> Result<Table> {
    let mut builder = head.without_rows();
    let mut chaos = None;
    if gaps == HeadGaps::Any {
        // Each gap leads to a state that may emit anything, for good.
        let mut names = UniqueNames::avoiding(head.states().map(|state| head.state_name(state)));
        let state = builder.state(&names.take("any"))?;
        builder.push(Row::new(Cube::free(head.inputs()), state, Some(state), Cube::free(head.outputs())))?;
        chaos = Some(state);
    }
    for state in head.states() {
        let mut steps = match chaos {
            Some(chaos) => rows::separate(&rows::close_gaps(head, state, chaos, budget)?, budget)?,
            None => rows::separate(head.rows_of(state), budget)?,
        };
        if has_feedback {
            // Merged rows show which fed-back bits the head really looks at.
            steps = rows::separate(&rows::tidy(steps, budget)?, budget)?;
        }
        for row in steps {
            builder.push(row)?;
        }
    }
    Ok(builder.build(head.reset())?)
}
