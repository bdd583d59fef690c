//! Gives the numbered signals of one module their names.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Bit, Module, Wire, is_set, own_attributes, text};
use crate::netlist::{Direction, Element, Model, Part, Values, source_place};
use crate::{Diagnostic, UniqueNames};

/// An attribute for the wires that were declared as registers, to be set before Yosys joins them with
/// their aliases. Such a wire gives its signal the name.
pub const REGISTER_MARK: &str = "fsmtail_register";

/// How the name of a net begins that stands for the constant `z`. Nothing drives it.
pub const OPEN_NET: &str = "$open";

/// The net that stands for the constant `x`. A gate makes it 0, as in Yosys's own BLIF.
pub const UNDEFINED_NET: &str = "$constant_x";

/// One model while it is built.
pub(super) struct JsonNets {
    pub(super) model: Model,
    namespace: UniqueNames,
    names: FxHashMap<Bit, String>,
    /// What is said of a signal, for the gate or latch that drives it.
    pub(super) initial: FxHashMap<Bit, bool>,
    pub(super) attributes: FxHashMap<Bit, Values>,
    pub(super) declared_at: FxHashMap<Bit, (String, u32)>,
}

/// GHDL calls a register `n23_q` or `n23`, and has its author's name as a wire beside it.
fn is_numbered(name: &str) -> bool {
    name.strip_prefix('n').is_some_and(|rest| rest.trim_end_matches("_q").parse::<u32>().is_ok())
}

fn direction_of(module: &Module, name: &str) -> Option<Direction> {
    module.ports.get(name).map(|wire| wire.as_port(name).direction)
}

/// Puts first the wires whose names a signal should take: inputs, registers, outputs, and then the rest.
fn sort_by_claim(wires: &mut [(&String, &Wire)], module: &Module) {
    let is_register = |wire: &Wire| is_set(&wire.attributes, REGISTER_MARK);
    let numbered_registers = wires.iter().filter(|(name, wire)| is_numbered(name) && is_register(wire));
    let numbered_registers: FxHashSet<&[Bit]> = numbered_registers.map(|(_, wire)| &wire.bits[..]).collect();
    wires.sort_by_cached_key(|(name, wire)| {
        let direction = direction_of(module, name);
        let is_input = direction.is_some_and(|direction| direction != Direction::Output);
        let is_authors_name = !is_numbered(name) && numbered_registers.contains(&wire.bits[..]);
        // The author's name for a register is that of an inner wire, and not of the port that shows it.
        let is_preferred_kind = if is_authors_name { direction.is_none() } else { direction.is_some() };
        let has_attributes = !own_attributes(&wire.attributes).is_empty();
        Reverse([is_input, is_authors_name, is_register(wire), is_preferred_kind, has_attributes])
    });
}

impl JsonNets {
    /// Each signal takes the name of one wire, and its other names become buffers.
    /// `is_logic` tells the signals whose drivers take a wire's attributes.
    pub(super) fn of(model: Model, module: &Module, is_logic: &FxHashSet<Bit>) -> Result<Self, Diagnostic> {
        let namespace = UniqueNames::avoiding(model.nets());
        let mut nets = Self {
            model,
            namespace,
            names: FxHashMap::default(),
            initial: FxHashMap::default(),
            attributes: FxHashMap::default(),
            declared_at: FxHashMap::default(),
        };
        let unlisted = module.ports.iter().filter(|(name, _)| !module.netnames.contains_key(*name));
        let mut wires: Vec<_> = module.netnames.iter().chain(unlisted).collect();
        for (_, wire) in &wires {
            nets.note_register(wire);
        }
        wires.retain(|(name, wire)| wire.hide_name == 0 || module.ports.contains_key(*name));
        sort_by_claim(&mut wires, module);

        let mut port_bits = FxHashSet::default();
        for (name, wire) in wires {
            let direction = direction_of(module, name);
            let attributes = own_attributes(&wire.attributes);
            let is_register = is_set(&wire.attributes, REGISTER_MARK);
            for (wanted, &bit) in wire.bit_names(name).into_iter().zip(&wire.bits) {
                let was_named = nets.is_named(bit);
                if let Some(direction) = direction {
                    if !port_bits.insert(wanted.clone()) {
                        return Err(nets.refusal(&wanted, "is declared twice"));
                    }
                    nets.name_port_bit(bit, wanted, direction)?;
                } else if let Bit::Constant(digit @ ('0' | '1')) = bit {
                    nets.model.constant_wires.insert(wanted, digit == '1');
                } else if matches!(bit, Bit::Signal(_)) {
                    let net = nets.namespace.take(&wanted);
                    let needs_a_driver = !attributes.is_empty() && !is_logic.contains(&bit);
                    if was_named || needs_a_driver {
                        let kept = if is_register { Values::new() } else { attributes.clone() };
                        nets.alias(bit, net, kept);
                    } else {
                        nets.names.insert(bit, net);
                    }
                }
                if is_register || !was_named {
                    nets.attributes.entry(bit).or_default().extend(attributes.iter().cloned());
                }
            }
        }
        Ok(nets)
    }

    fn is_named(&self, bit: Bit) -> bool {
        self.names.contains_key(&bit) || matches!(bit, Bit::Constant(_))
    }

    fn name_port_bit(&mut self, bit: Bit, port: String, direction: Direction) -> Result<(), Diagnostic> {
        if bit == Bit::Constant('z') {
            // Nothing drives it, which is what the source says.
        } else if !self.is_named(bit) {
            self.names.insert(bit, port);
        } else if direction == Direction::Input {
            return Err(self.refusal(&port, "is an input that the module drives"));
        } else {
            self.alias(bit, port, Values::new());
        }
        Ok(())
    }

    fn refusal(&self, port: &str, cause: &str) -> Diagnostic {
        Diagnostic::new(format!("port `{port}` of `{}` {cause}", self.model.name))
            .at(&self.model.file, self.model.line)
    }

    fn alias(&mut self, bit: Bit, output: String, attributes: Values) {
        let buffer = Part::buffer(self.name(bit), output);
        self.model.elements.push(Element { attributes, ..buffer.into() });
    }

    fn note_register(&mut self, wire: &Wire) {
        if let Some(init) = wire.attributes.get("init").map(|word| word.value()) {
            for (weight, &bit) in wire.bits.iter().enumerate() {
                if let digit @ ('0' | '1') = init.digit(weight) {
                    self.initial.insert(bit, digit == '1');
                }
            }
        }

        let place = text(&wire.attributes, "src").and_then(source_place);
        if let Some((file, line)) = place.filter(|_| is_set(&wire.attributes, REGISTER_MARK)) {
            for &bit in &wire.bits {
                self.declared_at.entry(bit).or_insert_with(|| (file.to_owned(), line));
            }
        }
    }

    pub(super) fn name(&mut self, bit: Bit) -> String {
        if let Some(net) = self.names.get(&bit) {
            return net.clone();
        }
        let net = match bit {
            Bit::Constant('z') => return self.namespace.take(OPEN_NET),
            Bit::Signal(number) => self.namespace.take(&format!("$n{number}")),
            Bit::Constant(value) => {
                let output = self.namespace.take(&format!("$constant_{value}"));
                self.model.elements.push(Part::constant(value == '1', &output).into());
                output
            }
        };
        self.names.insert(bit, net.clone());
        net
    }
}
