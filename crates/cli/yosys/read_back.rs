//! Outputs that a module reads back while another module drives them.
//!
//! In `assign y = on ? d : 1'bz; assign r = y;`, `r` follows the whole bus that `y` is on. Verilog makes an `inout`
//! of such an output, and so must a flattening in which an output only drives the net outside it.

use std::collections::{HashMap, HashSet};

use fsmtail_formats::netlist::{Direction, Model, Part};

/// By model, some of its ports' bits.
type PortBits = HashMap<String, HashSet<String>>;

/// The first of `models` is the top, whose ports stay as they are.
pub fn make_inouts(models: &mut [Model]) {
    let floating = grow(models, floating_outputs);
    if floating.values().all(HashSet::is_empty) {
        return;
    }
    let read_back = grow(models, |model, read_back| {
        let outputs = floating[&model.name].iter();
        let read_inside = nets_read(model, read_back);
        outputs.filter(|output| read_inside.contains(output.as_str())).cloned().collect()
    });

    for model in models.iter_mut().skip(1) {
        let ports = model.header.iter_mut().flat_map(|header| &mut header.ports);
        for port in ports.filter(|port| port.direction == Direction::Output) {
            if port.bits().iter().any(|bit| read_back[&model.name].contains(bit)) {
                port.direction = Direction::InOut;
                model.inputs.extend(port.bits());
            }
        }
    }
}

/// Finds the bits of each model from those of its instances, until none has more.
fn grow(models: &[Model], find: impl Fn(&Model, &PortBits) -> HashSet<String>) -> PortBits {
    let mut known = PortBits::new();
    loop {
        let found: PortBits = models.iter().map(|model| (model.name.clone(), find(model, &known))).collect();
        if found == known {
            return known;
        }
        known = found;
    }
}

/// The nets on those pins of the model's instances that `chosen` has.
fn nets_on<'a>(model: &'a Model, chosen: &PortBits) -> Vec<&'a str> {
    let mut nets = Vec::new();
    for element in &model.elements {
        if let Part::Instance { model, connections } = &element.part
            && let Some(bits) = chosen.get(model)
        {
            nets.extend(
                connections.iter().filter(|(pin, _)| bits.contains(pin)).map(|(_, net)| net.as_str()),
            );
        }
    }
    nets
}

/// Those that a tri-state driver drives, here or in an instance.
fn floating_outputs(model: &Model, floating: &PortBits) -> HashSet<String> {
    let drivers = model.elements.iter().filter_map(|element| match &element.part {
        Part::Instance { model, .. } if model == "$_TBUF_" => element.part.pin("Y"),
        _ => None,
    });
    let nets: HashSet<&str> = drivers.chain(nets_on(model, floating)).collect();
    model.outputs.iter().filter(|output| nets.contains(output.as_str())).cloned().collect()
}

/// The nets that are on more pins than the one that drives them, or that an instance reads back.
fn nets_read<'a>(model: &'a Model, read_back: &PortBits) -> HashSet<&'a str> {
    let mut seen = HashSet::new();
    let pins = model.elements.iter().flat_map(|element| element.part.nets());
    pins.filter(|&net| !seen.insert(net)).chain(nets_on(model, read_back)).collect()
}
