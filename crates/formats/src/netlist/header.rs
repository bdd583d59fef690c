//! What a module's header says beyond a model's list of one-bit ports.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::pins::bus_bit;
use super::{Model, Part, Values};

/// The parameters and ports of a module, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// Each with the value that the model was made for, if that is known, as BLIF's `.param` spells it.
    pub parameters: Vec<(String, Option<String>)>,
    /// Their [bits](Port::bits) are the model's ports.
    pub ports: Vec<Port>,
    /// The module's name in its source. Under different parameters, one module makes several models.
    pub name: Option<String>,
    /// The module's attributes.
    pub attributes: Values,
}

/// A port of a module.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Its name, with no index.
    pub name: String,
    /// Which side drives it.
    pub direction: Direction,
    /// For a bus, the indices of its most and its least significant bit.
    pub range: Option<[i64; 2]>,
    /// It is declared `signed`.
    pub is_signed: bool,
    /// Its attributes.
    pub attributes: Values,
}

/// Which side drives a [`Port`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// The outside.
    Input,
    /// The module.
    Output,
    /// Either. A model lists it among both its inputs and its outputs.
    InOut,
}

impl Port {
    /// An unsigned port of one bit.
    pub fn new(name: impl Into<String>, direction: Direction) -> Self {
        Self { name: name.into(), direction, range: None, is_signed: false, attributes: Vec::new() }
    }

    /// Its nets in a model, the least significant first.
    pub fn bits(&self) -> Vec<String> {
        self.subscripts().map(|subscript| format!("{}{subscript}", self.name)).collect()
    }

    pub(crate) fn subscripts(&self) -> impl Iterator<Item = String> + use<> {
        let [high, low] = self.range.unwrap_or_default();
        let is_bus = self.range.is_some();
        (0..=(high - low).abs()).map(move |bit| {
            if is_bus { format!("[{}]", low + bit * (high - low).signum()) } else { String::new() }
        })
    }
}

/// The bus of these bits, if their indices are consecutive and they have one direction.
fn bus_of(name: &str, members: &[(i64, Direction)]) -> Option<Port> {
    let mut sorted = members.to_vec();
    sorted.sort_by_key(|&(index, _)| index);
    let &(lowest, direction) = sorted.first()?;
    let &(highest, _) = sorted.last()?;
    let is_whole = sorted.iter().copied().eq((lowest..=highest).map(|index| (index, direction)));
    let is_falling = sorted.iter().eq(members.iter().rev());
    let range = if is_falling { [lowest, highest] } else { [highest, lowest] };
    is_whole.then(|| Port { range: Some(range), ..Port::new(name, direction) })
}

impl Header {
    /// The model's own if that fits it, and else one with the buses that the names of its ports suggest.
    pub(crate) fn of(model: &Model) -> Self {
        model.header.clone().filter(|header| header.fits(model)).unwrap_or_else(|| Self::with_buses(model))
    }

    pub(crate) fn with_bits(model: &Model) -> Self {
        let inputs: IndexSet<&String> = model.inputs.iter().chain(&model.clocks).collect();
        let inputs = inputs.into_iter().map(|name| Port::new(name, Direction::Input));
        let outputs = model.outputs.iter().map(|name| Port::new(name, Direction::Output));
        Self { ports: inputs.chain(outputs).collect(), ..Self::default() }
    }

    /// Bits with one name and consecutive indices are a bus. As Yosys lists the least significant
    /// bit first, falling indices mean a range such as `[0:7]`.
    pub(crate) fn with_buses(model: &Model) -> Self {
        let bits = Self::with_bits(model).with_inouts(model).ports;
        let scalars: FxHashSet<&str> = bits.iter().map(|bit| bit.name.as_str()).collect();
        let mut buses: IndexMap<&str, Vec<(i64, Direction)>> = IndexMap::new();
        for bit in &bits {
            if let Some((bus, index)) = bus_bit(&bit.name).filter(|(bus, _)| !scalars.contains(bus)) {
                buses.entry(bus).or_default().push((index, bit.direction));
            }
        }

        let buses: IndexMap<&str, Port> =
            buses.into_iter().filter_map(|(name, members)| Some((name, bus_of(name, &members)?))).collect();
        let mut listed = FxHashSet::default();
        let port = |bit: &Port| match bus_bit(&bit.name).and_then(|(bus, _)| buses.get(bus)) {
            Some(bus) => listed.insert(&bus.name).then(|| bus.clone()),
            None => Some(bit.clone()),
        };
        Self { ports: bits.iter().filter_map(port).collect(), ..Self::default() }
    }

    /// A port in both lists that the model may drive is one port. Any other is an input passed through.
    fn with_inouts(mut self, model: &Model) -> Self {
        let driven = model.elements.iter().flat_map(|element| match &element.part {
            Part::Gate { output, .. } | Part::Latch { output, .. } => vec![output.as_str()],
            other => other.stored_net().map_or_else(|| other.nets(), |net| vec![net]),
        });
        let inputs: FxHashSet<&str> = model.inputs.iter().map(String::as_str).collect();
        let outputs: FxHashSet<&str> = model.outputs.iter().map(String::as_str).collect();
        let inouts: FxHashSet<&str> =
            driven.filter(|net| inputs.contains(net) && outputs.contains(net)).collect();
        self.ports.retain(|port| port.direction == Direction::Input || !inouts.contains(port.name.as_str()));
        for port in self.ports.iter_mut().filter(|port| inouts.contains(port.name.as_str())) {
            port.direction = Direction::InOut;
        }
        self
    }

    /// Whether its ports have just the bits that the model has.
    pub fn fits(&self, model: &Model) -> bool {
        let bits_unless = |excluded: Direction| -> FxHashSet<String> {
            self.ports.iter().filter(|port| port.direction != excluded).flat_map(Port::bits).collect()
        };
        bits_unless(Direction::Output) == model.inputs.iter().chain(&model.clocks).cloned().collect()
            && bits_unless(Direction::Input) == model.outputs.iter().cloned().collect()
    }
}
