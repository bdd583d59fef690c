//! Yosys's JSON.

use fsmtail_formats::json;
use fsmtail_formats::netlist::{Direction, Element, Model, PinRole, Value};

const NETLIST: &str = r#"{"modules": {
  "SB_RAM40_4K": {"attributes": {"blackbox": "1"}},
  "top": {
    "attributes": {"top": "00000000000000000000000000000001", "src": "top.v:3.1-9.10", "owner": "me"},
    "parameter_default_values": {"N": "101"},
    "ports": {
      "clk": {"direction": "input", "bits": [2]},
      "a": {"direction": "input", "bits": [3, 4], "offset": 2, "upto": 1, "signed": 1},
      "pad": {"direction": "inout", "bits": [5]},
      "y": {"direction": "output", "bits": [6, "1", 3]}
    },
    "cells": {
      "ram": {
        "type": "SB_RAM40_4K",
        "parameters": {"FILE": "gr\uFFFFFFC3\uFFFFFFBCn \\uFFFFFFC3", "MODE": "01 ", "INIT": "1x0", "DEPTH": -2},
        "attributes": {"BEL": "X1/Y2"},
        "port_directions": {"RCLK": "input", "RADDR": "input", "RDATA": "output"},
        "connections": {"RCLK": [2], "RADDR": [3, "0"], "RDATA": [7]}
      },
      "$ff": {"hide_name": 1, "type": "$_DFF_N_", "connections": {"C": [2], "D": [7], "Q": [6]}},
      "$driver": {"hide_name": 1, "type": "$_TBUF_", "connections": {"A": [6], "E": [4], "Y": [5]}}
    },
    "netnames": {"y": {"bits": [6, "1", 3], "attributes": {"init": "xx1", "IOB": "TRUE"}}, "word": {"bits": [7]}}
  }
}}"#;

fn named<'a>(model: &'a Model, name: &str) -> &'a Element {
    model.elements.iter().find(|element| element.name.as_deref() == Some(name)).unwrap()
}

fn assert_is_the_netlist(models: &[Model]) {
    let [top, declaration] = models else { panic!("{models:?}") };
    assert_eq!(top.inputs, ["clk", "a[3]", "a[2]", "pad"]);
    assert_eq!(top.outputs, ["pad", "y[0]", "y[1]", "y[2]"]);
    let header = top.header.as_ref().unwrap();
    assert_eq!((header.ports[1].range, header.ports[1].is_signed), (Some([2, 3]), true));
    assert_eq!(header.ports[2].direction, Direction::InOut);
    assert_eq!(header.parameters, [("N".to_owned(), Some("101".to_owned()))]);
    assert_eq!(header.attributes, [("owner".to_owned(), Value::Text("me".to_owned()))]);

    let ram = named(top, "ram");
    assert_eq!(ram.parameter("FILE"), Some(Value::Text("grün \\uFFFFFFC3".to_owned())));
    assert_eq!(ram.parameter("MODE"), Some(Value::Text("01".to_owned())));
    assert_eq!(ram.parameter("INIT"), Some(Value::Bits { digits: "1x0".to_owned(), is_signed: false }));
    assert!(
        matches!(ram.parameter("DEPTH"), Some(Value::Bits { digits, .. }) if digits == format!("{:b}", -2))
    );
    assert!(ram.is_pinned());
    let clocked = PinRole::Clocked { clock: 0, rising: true };
    assert_eq!(ram.pin_roles(Some(declaration)), [PinRole::Input, clocked, clocked, PinRole::Output]);

    let latch = top.elements.iter().find(|element| element.storage().is_some()).unwrap();
    let storage = latch.storage().unwrap();
    assert_eq!(
        (storage.data, storage.output, storage.edge, storage.init),
        ("word", "y[0]", Some(false), Some(true))
    );
    assert!(latch.is_pinned());
}

#[test]
fn all_that_is_read_is_written_back() {
    let models = json::read("top.json", NETLIST.as_bytes()).unwrap();
    assert_is_the_netlist(&models);
    assert_eq!((models[0].file.as_str(), models[0].line), ("top.v", 3));
    assert_is_the_netlist(&json::read("again.json", json::write(&models).unwrap().as_bytes()).unwrap());
}

#[test]
fn a_file_that_is_cut_short_is_refused_with_its_line() {
    for end in (1..NETLIST.len()).step_by(7) {
        let fault = json::read("top.json", &NETLIST.as_bytes()[..end]).unwrap_err();
        assert_eq!(fault.lines, [NETLIST[..end].split('\n').count() as u32], "{fault}");
    }
}
