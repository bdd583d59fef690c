//! What two forms of a mapped module must have in common, and the signals that must then be equal.

use fsmtail_formats::json::{Bit, Cell, Wire};
use rustc_hash::FxHashMap;

use super::library::is_inner;
use super::view::{View, net, only_reads};

type Pairs = Vec<[Bit; 2]>;

/// Each an old signal and a new one. Otherwise, what has changed that must not.
pub(super) fn pairs(old: &View, new: &View) -> Result<Pairs, String> {
    let is_shared = |net: &&u32| !is_inner(**net) && old.gates.contains_key(*net);
    let mut pairs: Pairs = new.gates.keys().filter(is_shared).map(|&net| [Bit::Signal(net); 2]).collect();
    ports(old, new, &mut pairs)?;
    boxes(old, new, &mut pairs)?;
    flip_flops(old, new, &mut pairs)?;
    let read = new.gates.values().flat_map(|gate| &gate.inputs).chain(pairs.iter().map(|pair| &pair[1]));
    let has_no_driver = |net: &u32| !new.gates.contains_key(net) && !new.flip_flops.contains_key(net);
    let was_driven = |net: &u32| old.gates.contains_key(net) || old.flip_flops.contains_key(net);
    if let Some(net) = read.copied().filter_map(net).find(|net| has_no_driver(net) && was_driven(net)) {
        return Err(format!("signal {net} has lost its driver"));
    }
    // A pair whose gates read the same signals follows from the pairs of those.
    let gate = |view: &'_ View, bit| view.gates.get(&net(bit)?).cloned();
    let is_same = |bit: &Bit| {
        net(*bit)
            .is_none_or(|net| !is_inner(net) && old.gates.contains_key(&net) == new.gates.contains_key(&net))
    };
    pairs.retain(|&[one, other]| match (gate(old, one), gate(new, other)) {
        (Some(one), Some(other)) => one != other || !one.inputs.iter().all(is_same),
        (None, None) => one != other,
        _ => true,
    });
    Ok(pairs)
}

fn is_alike(one: &Cell, other: &Cell) -> bool {
    (&one.r#type, &one.parameters, &one.attributes) == (&other.r#type, &other.parameters, &other.attributes)
}

/// Pins that may drive, and those with no value, must be the very same.
fn match_pins([old, new]: [&[Bit]; 2], is_read: bool, pairs: &mut Pairs) -> bool {
    let has_value = |bit: &Bit| !matches!(bit, Bit::Constant('x' | 'z'));
    pairs.extend(old.iter().zip(new).filter(|(one, _)| has_value(one)).map(|(&one, &other)| [one, other]));
    old.len() == new.len()
        && old
            .iter()
            .zip(new)
            .all(|(one, other)| one == other || is_read && has_value(one) && has_value(other))
}

fn ports(old: &View, new: &View, pairs: &mut Pairs) -> Result<(), String> {
    let (old, new) = (&old.module, &new.module);
    if !old.ports.keys().eq(new.ports.keys()) || old.attributes != new.attributes {
        return Err("the module has other ports or attributes".to_owned());
    }
    for ((name, one), other) in old.ports.iter().zip(new.ports.values()) {
        let mut rewired: Wire = one.clone();
        rewired.bits.clone_from(&other.bits);
        if rewired != *other || !match_pins([&one.bits, &other.bits], one.direction == "output", pairs) {
            return Err(format!("port `{name}` has changed"));
        }
    }
    Ok(())
}

fn boxes(old: &View, new: &View, pairs: &mut Pairs) -> Result<(), String> {
    let named = |view: &'_ View| -> FxHashMap<String, usize> {
        view.boxes
            .iter()
            .filter_map(|&position| Some((view.module.cells.get_index(position)?.0.clone(), position)))
            .collect()
    };
    let positions = named(new);
    if positions.len() != old.boxes.len() {
        return Err("a box or a loop has come or gone".to_owned());
    }
    for (name, one) in old.boxes.iter().filter_map(|&position| old.module.cells.get_index(position)) {
        let stays = positions.get(name).map(|&position| &new.module.cells[position]).is_some_and(|other| {
            is_alike(one, other)
                && one.port_directions == other.port_directions
                && one.connections.keys().eq(other.connections.keys())
                && one.connections.iter().all(|(port, bits)| {
                    match_pins([bits, &other.connections[port]], only_reads(one, port), pairs)
                })
        });
        if !stays {
            return Err(format!("box `{name}` has changed"));
        }
    }
    Ok(())
}

fn flip_flops(old: &View, new: &View, pairs: &mut Pairs) -> Result<(), String> {
    for cell in
        new.cells.iter().filter(|cell| cell.outputs.iter().any(|net| new.flip_flops.contains_key(net)))
    {
        let (name, cell) = new.cell(cell.position);
        if old.module.cells.get(name).is_none_or(|old| old.connections.get("Q") != cell.connections.get("Q"))
        {
            return Err(format!("flip-flop `{name}` is new, or has another name"));
        }
    }
    for (net, other) in &new.flip_flops {
        let one = old
            .flip_flops
            .get(net)
            .filter(|one| (one.clock, one.clear, one.start) == (other.clock, other.clear, other.start));
        let one = one.ok_or_else(|| {
            format!("the flip-flop of signal {net} is new, or has another clock, reset or start")
        })?;
        pairs.extend(
            [[one.next, other.next], [one.clock.0; 2]]
                .into_iter()
                .chain(one.clear.map(|(pin, _)| [pin.0; 2])),
        );
    }
    Ok(())
}
