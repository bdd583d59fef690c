//! Turns the usual clock gate into an enable of the flip-flops behind it.
//!
//! Its latch holds the enable while the clock is high, so the gated clock rises exactly where the clock rises with the enable on.

use fsmtail_formats::netlist::{Element, Model, Part};
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::engines::netlist::{NetNamer, gate, multiplexer};
use crate::model::hierarchy::Hierarchy;

/// A longer chain of buffers or of clock gates may be a loop.
const MAX_CHAIN: usize = 64;

/// A net, and a level of it.
type Literal<'a> = (&'a str, bool);

struct Drivers<'a>(FxHashMap<&'a str, &'a Element>);

struct ClockGate<'a> {
    clock: Literal<'a>,
    enable: Literal<'a>,
}

/// A gate is often a module of its own, so a design that has one comes back flat.
pub(super) fn with_enables(hierarchy: Hierarchy) -> Result<Hierarchy> {
    let models = hierarchy.top_first();
    let mut storage = models.iter().flat_map(|model| &model.elements).filter_map(Element::storage);
    if storage.all(|bit| bit.edge.is_some()) || models.iter().any(|model| model.table.is_some()) {
        return Ok(hierarchy);
    }

    let (flat, _) = hierarchy.inlined(hierarchy.top)?;
    let drivers = Drivers::of(&flat);
    let mut namer = NetNamer::beside(&flat);
    let mut enabled = flat.outline();
    for element in &flat.elements {
        match ungated(element, &drivers, &mut namer) {
            Some(elements) => enabled.elements.extend(elements),
            None => enabled.elements.push(element.clone()),
        }
    }
    Ok(Hierarchy::flat(enabled, &hierarchy.black_boxes()))
}

/// A flip-flop behind clock gates, on the free clock, and the gates that it then needs.
fn ungated(element: &Element, drivers: &Drivers, namer: &mut NetNamer) -> Option<Vec<Element>> {
    let bit = element.storage().filter(|bit| bit.reset.is_none() || bit.clear().is_some())?;
    let rising = bit.edge?;
    let first = drivers.clock_gate((bit.clock?, rising));
    let chain = std::iter::successors(first, |gate| drivers.clock_gate(gate.clock));
    let chain: Vec<ClockGate> = chain.take(MAX_CHAIN).collect();

    let owned = |(net, level): Literal| (net.to_owned(), level);
    let free_clock = owned(chain.last()?.clock);
    let [clock, enable, data] = [(); 3].map(|()| namer.take());
    let sides = [bit.output, bit.data].map(|net| owned((net, true)));
    let choice = multiplexer((enable.clone(), true), sides, data.clone());
    Some(vec![
        gate(chain.iter().map(|gate| owned(gate.enable)).collect(), enable, true),
        gate(vec![free_clock], clock.clone(), rising),
        choice.into(),
        rewired(element.clone(), &clock, &data),
    ])
}

fn rewired(mut flip_flop: Element, clock: &str, data: &str) -> Element {
    match &mut flip_flop.part {
        Part::Latch { input, control: Some((_, own_clock)), .. } => {
            data.clone_into(input);
            clock.clone_into(own_clock);
        }
        Part::Instance { connections, .. } => {
            for (pin, net) in connections {
                match pin.as_str() {
                    "C" => clock.clone_into(net),
                    "D" => data.clone_into(net),
                    _ => {}
                }
            }
        }
        _ => {}
    }
    flip_flop
}

impl<'a> Drivers<'a> {
    fn of(model: &'a Model) -> Self {
        let driven = |element: &'a Element| {
            let net = element.part.output().or(element.storage().map(|bit| bit.output))?;
            Some((net, element))
        };
        Self(model.elements.iter().filter_map(driven).collect())
    }

    /// If a gate of one cube drives the net: the literals of the cube, and the level that they give the net.
    fn product(&self, net: &str) -> Option<(Vec<Literal<'a>>, bool)> {
        let Part::Gate { inputs, cubes, value, .. } = &self.0.get(net)?.part else { return None };
        let [cube] = &cubes[..] else { return None };
        Some((cube.literals().map(|(input, level)| (inputs[input].as_str(), level)).collect(), *value))
    }

    /// The same literal, before any buffers and inverters.
    fn origin(&self, literal: Literal<'a>) -> Literal<'a> {
        let before = |&(net, level): &Literal<'a>| {
            let (literals, value) = self.product(net)?;
            let [(input, own)] = literals[..] else { return None };
            Some((input, own == (level == value)))
        };
        std::iter::successors(Some(literal), before).take(MAX_CHAIN).last().unwrap_or(literal)
    }

    /// If `gated` is the AND of a clock and of a latch that is open while that clock is low.
    fn clock_gate(&self, gated: Literal<'a>) -> Option<ClockGate<'a>> {
        let (net, level) = self.origin(gated);
        let (literals, _) = self.product(net).filter(|&(_, value)| value == level)?;
        let [one, other] = literals[..] else { return None };
        self.with_latch(one, other).or_else(|| self.with_latch(other, one))
    }

    fn with_latch(&self, clock: Literal<'a>, held: Literal<'a>) -> Option<ClockGate<'a>> {
        let (net, level) = self.origin(held);
        let latch = self.0.get(net)?.storage()?;
        let (control, opens) = latch.enable?;
        let is_plain = latch.edge.is_none() && latch.reset.is_none() && latch.set.is_none();
        let is_closed_by_it = self.origin((control, !opens)) == self.origin(clock);
        (is_plain && is_closed_by_it).then_some(ClockGate { clock, enable: (latch.data, level) })
    }
}
