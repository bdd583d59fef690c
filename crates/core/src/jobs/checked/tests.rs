//! For each thing that must come out as it went in, a result without it that the checker rejects.

mod board;

use fsmtail_formats::netlist::{Direction, Element, Model, Part, PropertyKind, Value};
use fsmtail_formats::verilog::Module;
use fsmtail_formats::{Cube, Source, aiger, blif};

use super::{CheckedNetwork, Flattening};
use crate::base::budget::Budget;
use crate::engines::netlist::NetlistOptions;
use crate::model::hierarchy::Hierarchy;
use crate::model::relation::{Change, LatchName, NamedRun, Tie};

fn model(body: &str) -> Model {
    let text = format!(".model m\n.inputs clk rst a b pad\n.outputs y pad\n{body}.end\n");
    let mut model = blif::read(&Source::new("m", text), &mut Vec::new()).unwrap().models.remove(0);
    model.header = Some(Module::new(&model).header);
    model
}

fn checked(model: Model) -> CheckedNetwork {
    let reset = model.inputs.contains(&"rst".to_owned()).then(|| ("rst".to_owned(), true));
    let options = NetlistOptions { reset, ..NetlistOptions::default() };
    let hierarchy = Hierarchy::new(vec![model]).unwrap();
    let flattening = Flattening { keeps_known_values: true, ..Flattening::default() };
    CheckedNetwork::of(&hierarchy, &options, flattening, &Budget::default()).unwrap()
}

/// The result as it is passes, and with this mutation it fails for this reason.
#[track_caller]
fn assert_rejected(design: &Model, reason: &str, mutate: impl FnOnce(&mut Model)) {
    checked(design.clone()).finish().unwrap();
    let mut mutant = checked(design.clone());
    mutate(&mut mutant.edits.model);
    let fault = mutant.finish().unwrap_err().to_string();
    assert!(fault.contains(reason), "{fault}");
}

fn instance(model: &mut Model) -> &mut Element {
    model.elements.iter_mut().find(|element| matches!(element.part, Part::Instance { .. })).unwrap()
}

fn driver<'a>(model: &'a mut Model, net: &str) -> &'a mut Element {
    model.elements.iter_mut().find(|element| element.part.output() == Some(net)).unwrap()
}

fn gate(inputs: &str, output: &str, cubes: &str) -> Part {
    let inputs = inputs.split(' ').map(str::to_owned).collect();
    let cubes = cubes.split(' ').filter_map(Cube::parse).collect();
    Part::Gate { inputs, output: output.to_owned(), cubes, value: true }
}

fn bits(digits: &str, is_signed: bool) -> Value {
    Value::Bits { digits: digits.to_owned(), is_signed }
}

#[test]
fn a_box_keeps_its_name_parameters_and_attributes_though_nothing_reads_it() {
    let mut design = model(".names a y\n1 1\n.subckt probe in=a\n.cname u\n");
    instance(&mut design).set_parameter("SHIFT", bits("101", true));
    instance(&mut design).set_parameter("GAIN", Value::Real("2.5e-9".to_owned()));
    instance(&mut design).set_attribute("LOC", Value::Text("X1".to_owned()));
    let mutations: [fn(&mut Element); 5] = [
        |cell| cell.name = Some("v".to_owned()),
        |cell| cell.set_parameter("SHIFT", bits("101", false)),
        |cell| cell.set_parameter("SHIFT", bits("1101", true)),
        |cell| cell.set_parameter("GAIN", Value::Real("0.0".to_owned())),
        |cell| cell.set_attribute("LOC", Value::Text("X2".to_owned())),
    ];
    assert_rejected(&design, "`probe` `u`", |result| {
        result.elements.retain(|element| element.name.is_none())
    });
    for mutate in mutations {
        assert_rejected(&design, "the cell `probe` `u`", |result| mutate(instance(result)));
    }
}

#[test]
fn a_flip_flop_keeps_its_attributes_and_its_initial_value() {
    let design = model(".latch a y re clk 2\n.attr note \"first\"\n");
    assert_rejected(&design, "other attributes", |result| driver(result, "y").annotations.clear());
    assert_rejected(&design, "`y`", |result| {
        let Part::Latch { init, .. } = &mut driver(result, "y").part else { panic!() };
        *init = Some(false);
    });
    let pinned = model(".names a y\n1 1\n.latch a unread re clk 0\n.attr ASYNC_REG \"TRUE\"\n");
    assert_rejected(&pinned, "marked to be kept", |result| {
        result.elements.retain(|element| !element.is_pinned())
    });
}

#[test]
fn a_pad_keeps_its_drivers_and_its_direction() {
    let design = model(".subckt $_TBUF_ A=a E=b Y=pad\n.names pad y\n1 1\n");
    assert_rejected(&design, "`$_TBUF_`", |result| instance(result).part = Part::buffer("a", "pad"));
    assert_rejected(&design, "several drivers", |result| {
        result.elements.push(Part::buffer("a", "pad").into())
    });
    assert_rejected(&design, "`y` can differ", |result| driver(result, "y").part = Part::buffer("a", "y"));
    assert_rejected(&design, "the ports differ", |result| {
        result.header.as_mut().unwrap().ports[4].direction = Direction::Input
    });
}

#[test]
fn a_loop_may_pass_through_a_pin_that_is_clocked_and_through_no_other() {
    for (pin, is_clocked) in [("RADDR", true), ("RCLK", false)] {
        let pins = if is_clocked { "RCLK=clk RADDR=n" } else { "RCLK=n RADDR=b" };
        let mut network = checked(model(&format!(".names a n\n0 1\n.subckt SB_RAM40_4K {pins} RDATA=y\n")));
        // The same function, with a path from the box's output.
        let change = Change {
            removed: vec!["n".to_owned()],
            added: vec![gate("a y", "n", "0-").into()],
            ..Change::default()
        };
        assert_eq!(network.edits.apply(change, &Budget::default()).unwrap().is_ok(), is_clocked, "{pin}");
    }
}

#[test]
fn a_property_stays_in_its_section_and_is_not_assumed() {
    let design = aiger::read("m", b"aag 2 2 0 0 0 1 1\n2\n4\n2\n3\n", &mut Vec::new()).unwrap();
    assert_rejected(&design, "the ports differ", |result| result.properties.clear());
    assert_rejected(&design, "the ports differ", |result| result.properties[0].kind = PropertyKind::Fairness);
    assert_rejected(&design, "can differ", |result| {
        driver(result, "po0").part = Part::constant(false, "po0")
    });
}

#[test]
fn a_memory_keeps_its_contents() {
    let design = model(".subckt $mem_v2 RD_ADDR=a RD_DATA=y\n.cname rom\n.param INIT 10\n");
    assert_rejected(&design, "`$mem_v2` `rom`", |result| {
        instance(result).annotations = vec![".param INIT 01".to_owned()]
    });
}

#[test]
fn a_value_that_a_simulator_knew_does_not_become_unknown() {
    let latch = ".latch n q re clk 2\n.names q n\n0 1\n";
    // With `q` unknown, the multiplexer gives 1 where both sides are, and the sum does not.
    assert_rejected(&model(&format!("{latch}.names a b q y\n1-0 1\n-11 1\n")), "can show x", |result| {
        driver(result, "y").part = gate("a b q rst", "y", "1-0- -11-");
    });
    // `a & q` is 0 while `a` is, but as `q & !(q & !a)` it is unknown then.
    assert_rejected(&model(&format!("{latch}.names a q y\n11 1\n")), "can show x", |result| {
        result.elements.push(gate("a q", "half", "01").into());
        driver(result, "y").part = gate("half q", "y", "01");
    });
}

/// Whether the checker lets the latch `first` be replaced by 0, which it is once its clock has ticked.
fn may_be_taken_as_cleared(divider: &str) -> bool {
    let body = format!(
        ".names rst div next\n{divider} 1\n.latch next div re clk 0\n.names zero\n.latch zero first re div 1\n.names first a y\n11 1\n"
    );
    let mut change = Change {
        removed: vec!["first".to_owned()],
        added: vec![Part::constant(false, "first").into()],
        ..Change::default()
    };
    change.relation.ties.push(Tie::following(LatchName::old("first"), None, false));
    checked(model(&body)).edits.apply(change, &Budget::default()).unwrap().is_ok()
}

#[test]
fn a_derived_clock_ticks_in_the_reset_only_if_it_does() {
    assert_eq!(["-0", "00"].map(may_be_taken_as_cleared), [true, false]);
}

#[test]
fn an_unknown_latch_gains_no_start_even_from_gates_that_cancel() {
    // From the start on `p` equals `q`. As one net, they make `y` 0 in the reset too, which only hashing shows.
    let body = ".names rst a d\n01 1\n.latch d p re clk 2\n.latch d q re clk 2\n.names p q n\n10 1\n.latch n y re clk 2\n";
    let hierarchy = Hierarchy::new(vec![model(body)]).unwrap();
    let options = NetlistOptions { reset: Some(("rst".to_owned(), true)), ..NetlistOptions::default() };
    let mut network =
        CheckedNetwork::of(&hierarchy, &options, Flattening::default(), &Budget::default()).unwrap();
    let mut change = Change {
        removed: vec!["q".to_owned()],
        added: vec![Part::buffer("p", "q").into()],
        ..Change::default()
    };
    change.relation.ties.push(Tie::equal(LatchName::old("q"), LatchName::current("p")));
    let fault = network.edits.apply(change, &Budget::default()).unwrap().unwrap_err();
    assert_eq!(fault.to_string(), "latch `y` has another value at the start");
}

#[test]
fn a_deadlock_needs_a_run_that_the_design_can_do_and_an_invariant_that_lasts() {
    // `a` sets `lock` for good, and then `y` cannot follow `b`. Only the reset clears both.
    let design = model(
        ".names rst a lock l\n01- 1\n0-1 1\n.latch l lock re clk 2\n\
         .names rst lock b y n\n001- 1\n01-1 1\n.latch n y re clk 2\n",
    );
    let ledger = checked(design).edits.ledger;
    let is_stuck = |start: &[(&str, bool)], cycle: [u8; 4], never: &[(&str, bool)], code: &str| {
        let run = NamedRun {
            start: start.iter().map(|&(latch, level)| (latch.to_owned(), level)).collect(),
            inputs: ["rst", "a", "b"].map(str::to_owned).into(),
            clocks: vec!["y".to_owned()],
            cycles: vec![cycle.map(|level| level == 1).into()],
        };
        let never = never.iter().map(|&(latch, level)| vec![(LatchName::current(latch), level)]).collect();
        ledger
            .is_stuck(&run, never, (&["y".to_owned()], &Cube::parse(code).unwrap()), &Budget::default())
            .unwrap()
            .is_ok()
    };
    let invariant = [("lock", false), ("y", true)];
    assert!(is_stuck(&[], [0, 1, 0, 1], &invariant, "0"));
    for other_end in [[0, 0, 0, 1], [0, 1, 1, 1], [1, 1, 0, 1], [0, 1, 0, 0]] {
        assert!(!is_stuck(&[], other_end, &invariant, "0"), "{other_end:?}");
    }
    assert!(!is_stuck(&[("lock", true)], [0, 0, 0, 1], &invariant, "0"), "the reset has cleared it");
    assert!(!is_stuck(&[], [0, 1, 0, 1], &invariant[1..], "0"), "it does not last");
    assert!(!is_stuck(&[], [0, 1, 0, 1], &invariant[..1], "0"), "it does not say what `y` is");
    assert!(!is_stuck(&[], [0, 1, 0, 1], &invariant, "1"), "that is another state");
}
