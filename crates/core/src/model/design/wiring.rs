//! Which port is connected to which.

use fsmtail_formats::{Cube, Diagnostic, Table};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};

/// Where a [`Signal`] comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// It is a primary input.
    Primary,
    /// It is an output of the head.
    Head,
    /// It is an output of the tail.
    Tail,
}

/// One bit of a design.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signal {
    /// Its port name, or one made from its position.
    pub name: String,
    /// What drives it.
    pub driver: Driver,
    /// The head reads it.
    pub read_by_head: bool,
    /// The tail reads it.
    pub read_by_tail: bool,
}

/// The signals of a design and, for each group of ports, the signal on each port.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wiring {
    pub(crate) signals: Vec<Signal>,
    pub(crate) head_inputs: Vec<usize>,
    pub(crate) head_outputs: Vec<usize>,
    pub(crate) reference_inputs: Vec<usize>,
    pub(crate) tail_inputs: Vec<usize>,
    pub(crate) tail_outputs: Vec<usize>,
    /// The positions, among the tail's outputs, of those that the head reads.
    pub(crate) feedback: Vec<usize>,
}

/// The names by which a machine's ports are connected.
pub(crate) struct PortNames {
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
}

impl PortNames {
    pub(crate) fn of(table: &Table) -> Self {
        Self {
            inputs: (0..table.inputs()).map(|input| table.input_label(input)).collect(),
            outputs: (0..table.outputs()).map(|output| table.output_label(output)).collect(),
        }
    }

    fn of_head(head: &Table) -> Self {
        let wires = || (0..head.outputs()).map(|output| format!("w{output}")).collect();
        Self { outputs: head.output_names().map_or_else(wires, <[_]>::to_vec), ..Self::of(head) }
    }
}

fn mismatch(message: String, table: &Table, help: &str) -> Error {
    let (file, line) = table.place();
    Diagnostic::new(message).at(file, line).help(help).into()
}

impl Wiring {
    fn add(&mut self, names: &[String], driver: Driver) -> Vec<usize> {
        let signal =
            |name: &String| Signal { name: name.clone(), driver, read_by_head: false, read_by_tail: false };
        self.signals.extend(names.iter().map(signal));
        (self.signals.len() - names.len()..self.signals.len()).collect()
    }

    /// The signal for each name: one of `driven`, or else a primary input, new or old.
    fn connect(&mut self, names: &[String], driven: &[usize]) -> Vec<usize> {
        let known = self.primary_inputs().into_iter().chain(driven.iter().copied());
        let known: FxHashMap<String, usize> =
            known.map(|signal| (self.signals[signal].name.clone(), signal)).collect();
        let mut find = |name| {
            known
                .get(name)
                .copied()
                .unwrap_or_else(|| self.add(std::slice::from_ref(name), Driver::Primary)[0])
        };
        names.iter().map(&mut find).collect()
    }

    fn with_outputs(head: &PortNames, reference: &PortNames) -> Self {
        let mut wiring = Self::default();
        wiring.head_outputs = wiring.add(&head.outputs, Driver::Head);
        wiring.tail_outputs = wiring.add(&reference.outputs, Driver::Tail);
        wiring
    }

    fn finish(mut self) -> Self {
        for &signal in &self.head_inputs {
            self.signals[signal].read_by_head = true;
        }
        for &signal in &self.tail_inputs {
            self.signals[signal].read_by_tail = true;
        }
        let outputs = 0..self.tail_outputs.len();
        self.feedback =
            outputs.filter(|&output| self.signals[self.tail_outputs[output]].read_by_head).collect();
        self
    }

    pub(crate) fn primary_inputs(&self) -> Vec<usize> {
        (0..self.signals.len()).filter(|&signal| self.signals[signal].driver == Driver::Primary).collect()
    }

    pub(crate) fn free(tail: &Table) -> Self {
        let tail = PortNames::of(tail);
        let mut wiring = Self::default();
        wiring.tail_inputs = wiring.add(&tail.inputs, Driver::Primary);
        wiring.reference_inputs.clone_from(&wiring.tail_inputs);
        wiring.tail_outputs = wiring.add(&tail.outputs, Driver::Tail);
        wiring.finish()
    }

    pub(crate) fn by_name(head: &PortNames, tail: &PortNames) -> Self {
        let mut wiring = Self::with_outputs(head, tail);
        wiring.head_inputs = wiring.connect(&head.inputs, &wiring.tail_outputs.clone());
        wiring.tail_inputs = wiring.connect(&tail.inputs, &wiring.head_outputs.clone());
        wiring.reference_inputs.clone_from(&wiring.tail_inputs);
        wiring.finish()
    }

    /// The head's side of a design wired by position.
    fn by_position(head: &Table, reference: &Table, feedback: usize) -> Result<Self> {
        if feedback > head.inputs().min(reference.outputs()) {
            let inputs = head.inputs();
            let outputs = reference.outputs();
            let message = format!(
                "{feedback} feedback bits, but the head has {inputs} inputs and the tail {outputs} outputs"
            );
            return Err(mismatch(
                message,
                head,
                "--feedback N makes the head's last N inputs the tail's first N outputs",
            ));
        }
        let head = PortNames::of_head(head);
        let mut wiring = Self::with_outputs(&head, &PortNames::of(reference));
        wiring.head_inputs = wiring.add(&head.inputs[..head.inputs.len() - feedback], Driver::Primary);
        wiring.head_inputs.extend(&wiring.tail_outputs[..feedback]);
        Ok(wiring)
    }

    /// Names decide the wiring, so a feedback count can only confirm it.
    fn confirm_feedback(self, feedback: usize, head: &Table) -> Result<Self> {
        if feedback == 0 || feedback == self.feedback.len() {
            return Ok(self);
        }
        let message = format!("the port names give {} feedback bits, not {feedback}", self.feedback.len());
        Err(mismatch(message, head, "machines with port names are wired by name; drop --feedback"))
    }

    pub(crate) fn cascade(head: &Table, tail: &Table, feedback: usize) -> Result<Self> {
        if head.output_names().is_some() && tail.input_names().is_some() {
            let mut head_ports = PortNames::of(head);
            if head.input_names().is_none() && feedback <= head.inputs().min(tail.outputs()) {
                head_ports.inputs.truncate(head.inputs() - feedback);
                head_ports.inputs.extend((0..feedback).map(|output| tail.output_label(output)));
            }
            return Self::by_name(&head_ports, &PortNames::of(tail)).confirm_feedback(feedback, head);
        }
        if head.outputs() != tail.inputs() {
            let message =
                format!("the head has {} outputs, but the tail has {} inputs", head.outputs(), tail.inputs());
            let help = "the head comes first; give both tables `.ilb` and `.ob` to wire them by name";
            return Err(mismatch(message, tail, help));
        }

        let mut wiring = Self::by_position(head, tail, feedback)?;
        for (&signal, name) in wiring.head_outputs.iter().zip(tail.input_names().unwrap_or_default()) {
            wiring.signals[signal].name.clone_from(name);
        }
        wiring.tail_inputs.clone_from(&wiring.head_outputs);
        wiring.reference_inputs.clone_from(&wiring.head_outputs);
        Ok(wiring.finish())
    }

    pub(crate) fn synthesis(head: &Table, spec: &Table, feedback: usize, shared: &[String]) -> Result<Self> {
        let mut wiring;
        if head.input_names().is_some() && spec.input_names().is_some() {
            let head_ports = PortNames::of_head(head);
            let spec_ports = PortNames::of(spec);
            wiring = Self::with_outputs(&head_ports, &spec_ports);
            wiring.head_inputs = wiring.connect(&head_ports.inputs, &wiring.tail_outputs.clone());
            wiring.reference_inputs = wiring.connect(&spec_ports.inputs, &[]);
        } else {
            wiring = Self::by_position(head, spec, feedback)?;
            wiring.reference_inputs = wiring.primary_inputs();
            if wiring.reference_inputs.len() != spec.inputs() {
                let primary = wiring.reference_inputs.len();
                let wanted = spec.inputs();
                let message =
                    format!("the head has {primary} primary inputs, but the specification has {wanted}");
                let help = "give --feedback N for a two-way design, or `.ilb` and `.ob` to wire by name";
                return Err(mismatch(message, spec, help));
            }
            for (&signal, name) in wiring.reference_inputs.iter().zip(spec.input_names().unwrap_or_default())
            {
                wiring.signals[signal].name.clone_from(name);
            }
        }

        let primary = wiring.primary_inputs();
        let name_of = |signal: usize| &wiring.signals[signal].name;
        if let Some(name) = shared.iter().find(|&name| !primary.iter().any(|&signal| name_of(signal) == name))
        {
            let known: Vec<&str> = primary.iter().map(|&signal| name_of(signal).as_str()).collect();
            let help = format!("the primary inputs are: {}", known.join(" "));
            return Err(mismatch(format!("no primary input is named `{name}`"), spec, &help));
        }

        let visible =
            |&signal: &usize| !wiring.head_inputs.contains(&signal) || shared.contains(name_of(signal));
        wiring.tail_inputs =
            wiring.head_outputs.iter().copied().chain(primary.iter().copied().filter(visible)).collect();
        wiring.finish().confirm_feedback(feedback, head)
    }

    /// A cube over all signals, with the values that `groups` of ports give them.
    pub(crate) fn on_signals(&self, groups: [(&Cube, &[usize]); 2]) -> Cube {
        let mut values = Cube::free(self.signals.len());
        for (cube, signals) in groups {
            for (port, bit) in cube.literals() {
                values.set(signals[port], Some(bit));
            }
        }
        values
    }
}
