//! Turns the cells that hid `z` from Yosys into gates and tri-state drivers.

use std::collections::{HashMap, HashSet};

use fsmtail_formats::json::OPEN_NET;
use fsmtail_formats::netlist::{Element, Model, Part};
use fsmtail_formats::{Cube, UniqueNames};

use super::source_text::tokens;

pub const CELLS: [&str; 2] = ["fsmtail_assign", "fsmtail_switch"];

/// A multiplexer that passes `z` on. An assignment is one with both sides alike.
struct Switch {
    sides: [String; 2],
    select: String,
    output: String,
    /// The nets that say whether it drives its output, and with what.
    is_on: String,
    value: String,
}

fn switch_of(element: &Element, names: &mut UniqueNames) -> Option<Switch> {
    let Part::Instance { model, .. } = &element.part else { return None };
    let pin = |name: &str| element.part.pin(name).map(str::to_owned);
    let (low, output) = pin("A").zip(pin("Y")).filter(|_| CELLS.contains(&model.as_str()))?;
    let (high, select) = pin("B").zip(pin("S")).unwrap_or((low.clone(), low.clone()));
    let [is_on, value] = ["on", "value"].map(|what| names.take(&format!("${output}${what}")));
    Some(Switch { sides: [low, high], select, output, is_on, value })
}

/// The line of a `notif0` in a module that has a driver. Yosys gives it an enable of the wrong level.
pub fn misread_line(model: &Model, text_of: &dyn Fn(&str) -> String) -> Option<u32> {
    let is_switch =
        |element: &&Element| matches!(&element.part, Part::Instance { model, .. } if model == CELLS[1]);
    model.elements.iter().find(is_switch)?;
    let text = text_of(&model.file);
    let from_the_module_on = tokens(&text).skip_while(|token| token.line < model.line);
    let mut in_the_module = from_the_module_on.take_while(|token| token.text != "endmodule");
    in_the_module.find(|token| token.text == "notif0").map(|token| token.line)
}

fn is_open(net: &str) -> bool {
    net.starts_with(OPEN_NET)
}

fn choice(select: &str, [low, high]: [&str; 2], output: &str) -> Part {
    let inputs = [low, high, select].map(str::to_owned).into();
    let cubes = ["1-0", "-11"].into_iter().filter_map(Cube::parse).collect();
    if low == high {
        Part::buffer(low, output)
    } else {
        Part::Gate { inputs, output: output.to_owned(), cubes, value: true }
    }
}

/// Everything that `seeds` lead to.
fn closure<'a>(
    seeds: impl Iterator<Item = &'a str>,
    steps: impl Iterator<Item = (&'a str, &'a str)>,
) -> HashSet<&'a str> {
    let mut next: HashMap<&str, Vec<&str>> = HashMap::new();
    for (from, to) in steps {
        next.entry(from).or_default().push(to);
    }
    let mut pending: Vec<&str> = seeds.collect();
    let mut found = HashSet::new();
    while let Some(net) = pending.pop() {
        if found.insert(net)
            && let Some(later) = next.get(net)
        {
            pending.extend(later);
        }
    }
    found
}

/// Nested switches become one driver, which is on where the side that they choose is no `z`. A `z` that
/// only logic reads is a don't care, as it is to synthesis. With `registers_float`, a register passes
/// it on, as in a simulator.
pub fn lower(model: &mut Model, registers_float: bool) {
    let mut names = UniqueNames::avoiding(model.nets());
    let mut switches = Vec::new();
    for element in std::mem::take(&mut model.elements) {
        match switch_of(&element, &mut names) {
            Some(switch) => switches.push(switch),
            None => model.elements.push(element),
        }
    }
    if switches.is_empty() {
        return;
    }

    let [off, on] = ["$off", "$on"].map(|name| names.take(name));
    let is_box = |element: &&Element| matches!(&element.part, Part::Instance { model, .. } if !model.starts_with("$_"));
    let pins = model.elements.iter().filter(is_box).flat_map(|element| element.part.nets());
    let mut shared: HashSet<&str> = pins.chain(model.inputs.iter().map(String::as_str)).collect();
    // The design above may drive an output too.
    shared.extend(model.outputs.iter().map(String::as_str));
    let mut drivers: HashMap<&str, &Switch> = HashMap::new();
    for switch in &switches {
        if drivers.insert(&switch.output, switch).is_some() {
            shared.insert(&switch.output);
        }
    }
    drivers.retain(|net, _| !shared.contains(net));

    let sides =
        || switches.iter().flat_map(|switch| switch.sides.iter().map(move |side| (side.as_str(), switch)));
    let nested =
        sides().filter_map(|(side, switch)| Some((drivers.get(side)?.is_on.as_str(), switch.is_on.as_str())));
    let may_be_off =
        closure(sides().filter(|(side, _)| is_open(side)).map(|(_, switch)| switch.is_on.as_str()), nested);
    let passed = model.elements.iter().filter_map(|element| match &element.part {
        Part::Gate { inputs, output, .. } => Some((output.as_str(), inputs.first()?.as_str())),
        _ => element.storage().filter(|_| registers_float).map(|storage| (storage.output, storage.data)),
    });
    let is_seen = closure(shared.iter().copied(), passed);

    let mut parts = vec![Part::constant(false, &off), Part::constant(true, &on)];
    for Switch { sides, select, output, is_on, value } in &switches {
        let enables = sides.each_ref().map(|side| match drivers.get(side.as_str()) {
            Some(inner) => &*inner.is_on,
            None if is_open(side) => &*off,
            None => &*on,
        });
        let values = sides.each_ref().map(|side| {
            (!is_open(side)).then(|| drivers.get(side.as_str()).map_or(&**side, |inner| &inner.value))
        });
        parts.push(choice(select, enables, is_on));
        parts.push(choice(select, values.map(|own| own.or(values[0]).or(values[1]).unwrap_or(&off)), value));
        if !may_be_off.contains(is_on.as_str()) || !is_seen.contains(output.as_str()) {
            parts.push(Part::buffer(value, output));
        } else if values != [None; 2] {
            let connections =
                [("A", value), ("E", is_on), ("Y", output)].map(|(pin, net)| (pin.to_owned(), net.clone()));
            parts.push(Part::Instance { model: "$_TBUF_".to_owned(), connections: connections.into() });
        }
    }
    model.elements.extend(parts.into_iter().map(Element::from));
}
