//! Gives the numbered signals of one module their names.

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

impl JsonNets {
    /// A signal has the name of an input, a register, an output or a wire, in that order. Its other
    /// names are buffers. `is_logic` tells the signals whose drivers take a wire's attributes.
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
        let direction = |name: &str| module.ports.get(name).map(|wire| wire.as_port(name).direction);
        let unlisted = module.ports.iter().filter(|(name, _)| !module.netnames.contains_key(*name));
        let mut wires: Vec<_> = module.netnames.iter().chain(unlisted).collect();
        for (_, wire) in wires.iter() {
            nets.note_register(wire);
        }
        wires.retain(|(name, wire)| wire.hide_name == 0 || direction(name).is_some());
        let numbered =
            wires.iter().filter(|(name, wire)| is_numbered(name) && is_set(&wire.attributes, REGISTER_MARK));
        let numbered: FxHashSet<&[Bit]> = numbered.map(|(_, wire)| &wire.bits[..]).collect();
        wires.sort_by_cached_key(|(name, wire)| {
            let is_input = direction(name).is_some_and(|direction| direction != Direction::Output);
            let is_register = is_set(&wire.attributes, REGISTER_MARK);
            let is_authors = !is_numbered(name) && numbered.contains(&wire.bits[..]);
            (
                !is_input,
                !is_authors,
                !is_register,
                direction(name).is_none() != is_authors,
                own_attributes(&wire.attributes).is_empty(),
            )
        });
        let mut port_bits = FxHashSet::default();
        for (name, wire) in wires {
            let attributes = own_attributes(&wire.attributes);
            let is_register = is_set(&wire.attributes, REGISTER_MARK);
            for (wanted, &bit) in wire.as_port(name).bits().into_iter().zip(&wire.bits) {
                let is_named = nets.names.contains_key(&bit) || matches!(bit, Bit::Constant(_));
                match direction(name) {
                    Some(_) if !port_bits.insert(wanted.clone()) => {
                        return Err(nets.refusal(&wanted, "is declared twice"));
                    }
                    // Nothing drives it, which is what the source says.
                    _ if bit == Bit::Constant('z') => {}
                    Some(Direction::Output | Direction::InOut) if is_named => {
                        nets.alias(bit, wanted, Values::new())
                    }
                    Some(_) if is_named => {
                        return Err(nets.refusal(&wanted, "is an input that the module drives"));
                    }
                    Some(_) => drop(nets.names.insert(bit, wanted)),
                    None if matches!(bit, Bit::Constant(_)) => {}
                    None => {
                        let net = nets.namespace.take(&wanted);
                        if is_named || !attributes.is_empty() && !is_logic.contains(&bit) {
                            nets.alias(
                                bit,
                                net,
                                if is_register { Values::new() } else { attributes.clone() },
                            );
                        } else {
                            nets.names.insert(bit, net);
                        }
                    }
                }
                if is_register || !is_named {
                    nets.attributes.entry(bit).or_default().extend(attributes.iter().cloned());
                }
            }
        }
        Ok(nets)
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
            let digits = wire.bits.iter().enumerate().map(|(weight, &bit)| (bit, init.digit(weight)));
            self.initial.extend(
                digits.filter(|&(_, digit)| "01".contains(digit)).map(|(bit, digit)| (bit, digit == '1')),
            );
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
