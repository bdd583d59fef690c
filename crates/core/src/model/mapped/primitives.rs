//! What the cells of a mapped module are, given the nets that they are on.

use std::borrow::Cow;

use fsmtail_formats::json::{Bit, Cell, Module, Word};
use rustc_hash::FxHashMap;

use super::JsonNetlist;
use crate::model::family::{Family, GENERIC, Primitive, constant, signal};

/// By net, the constant that a cell such as `GND` drives onto it.
pub(crate) type Constants = FxHashMap<Bit, Bit>;

impl JsonNetlist {
    /// What each cell of one of its modules is, or `None` for a box. A pin on a constant's net reads the constant.
    pub(crate) fn primitives(&self, module: &Module) -> Vec<Option<Primitive>> {
        let drivers = self.driver_counts(module);
        let constants = self.constants(module);
        let starts = self.starts_on_nets(module);

        let primitive = |cell: &Cell| {
            let cell = with_constants(cell, &constants);
            let primitive = self.primitive(&cell)?;
            // Such as the `M` of a `TRELLIS_FF`, which Yosys may leave on a net that nothing drives.
            let known_pins = [primitive.inputs(), primitive.outputs()].concat();
            let mut other_pins = cell.connections.values().flatten().filter(|bit| !known_pins.contains(bit));
            if other_pins.any(|&bit| signal(bit).is_some() && drivers.contains_key(&bit)) {
                return None;
            }
            let Primitive::FlipFlop(mut flip_flop) = primitive else { return Some(primitive) };
            flip_flop.start = flip_flop.start.or(starts.get(&flip_flop.output).copied());
            Some(Primitive::FlipFlop(flip_flop.trimmed()))
        };
        module.cells.values().map(primitive).collect()
    }

    pub(crate) fn constants(&self, module: &Module) -> Constants {
        let mut constants: Constants =
            module.cells.values().filter_map(|cell| self.constant_of(cell)).collect();
        if !constants.is_empty() {
            let drivers = self.driver_counts(module);
            constants.retain(|net, _| drivers.get(net) == Some(&1));
        }
        constants
    }

    /// If the cell stands for a constant, its net and that constant.
    pub(super) fn constant_of(&self, cell: &Cell) -> Option<(Bit, Bit)> {
        let (_, value) = self.family_or_generic().constants.iter().find(|known| known.0 == cell.r#type)?;
        let &net = cell.connections.values().flatten().next()?;
        (signal(net).is_some() && !self.defines(cell)).then_some((net, constant(*value)))
    }

    fn family_or_generic(&self) -> &'static Family {
        self.family.unwrap_or(&GENERIC)
    }

    pub(super) fn primitive(&self, cell: &Cell) -> Option<Primitive> {
        if self.defines(cell) || has_too_wide_a_pin(cell) {
            return None;
        }
        (self.family_or_generic().read)(cell)
    }

    /// By net, the ports and pins that may drive it.
    fn driver_counts(&self, module: &Module) -> FxHashMap<Bit, usize> {
        let inputs = module.ports.values().filter(|port| port.direction != "output");
        let mut driven: Vec<Bit> = inputs.flat_map(|port| port.bits.iter().copied()).collect();
        for cell in module.cells.values() {
            match self.primitive(cell) {
                Some(primitive) => driven.extend(primitive.outputs()),
                None => driven.extend(outputs_of_box(cell)),
            }
        }

        let mut counts = FxHashMap::default();
        for net in driven {
            *counts.entry(net).or_default() += 1;
        }
        counts
    }

    /// Yosys's own flip-flops have their starts as attributes of their nets.
    fn starts_on_nets(&self, module: &Module) -> FxHashMap<Bit, bool> {
        let mut starts = FxHashMap::default();
        if self.family_or_generic().name != GENERIC.name {
            return starts;
        }
        for wire in module.netnames.values() {
            let Some(init) = wire.attributes.get("init").map(Word::value) else { continue };
            let start = |(weight, &bit)| Some((bit, init.digit(weight).to_digit(2)? == 1));
            starts.extend(wire.bits.iter().enumerate().filter_map(start));
        }
        starts
    }
}

/// Of all primitives, only these two have pins of several bits.
fn has_too_wide_a_pin(cell: &Cell) -> bool {
    !matches!(&*cell.r#type, "$lut" | "CARRY4") && cell.connections.values().any(|bits| bits.len() > 1)
}

/// A port of no known direction may do both.
pub(crate) fn may_drive(cell: &Cell, port: &str) -> bool {
    cell.port_directions.get(port).is_none_or(|direction| direction != "input")
}

pub(crate) fn may_read(cell: &Cell, port: &str) -> bool {
    cell.port_directions.get(port).is_none_or(|direction| direction != "output")
}

pub(crate) fn outputs_of_box(cell: &Cell) -> impl Iterator<Item = Bit> {
    let ports = cell.connections.iter().filter(|(port, _)| may_drive(cell, port));
    ports.flat_map(|(_, bits)| bits.iter().copied())
}

fn with_constants<'a>(cell: &'a Cell, constants: &Constants) -> Cow<'a, Cell> {
    if !cell.connections.values().flatten().any(|bit| constants.contains_key(bit)) {
        return Cow::Borrowed(cell);
    }
    let mut cell = cell.clone();
    for bit in cell.connections.values_mut().flatten() {
        *bit = constants.get(bit).copied().unwrap_or(*bit);
    }
    Cow::Owned(cell)
}
