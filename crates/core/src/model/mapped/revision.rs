//! A new form of the top module.
//!
//! A parsed cell takes three kilobytes, so a large module does not fit in memory twice. Here each cell and each net is kept as
//! its JSON, which takes a quarter of that, and is parsed only while it is looked at.

use std::io::{self, Write};

use fsmtail_formats::json::{Cell, Module, Wire};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use serde_json::value::RawValue;

pub(crate) struct Revision {
    /// Its attributes, its ports and their names as nets. It has no cells.
    pub(crate) outline: Module,
    cells: Vec<PackedCell>,
    wires: Vec<PackedWire>,
}

struct PackedCell {
    name: String,
    kind: String,
    json: Box<RawValue>,
}

struct PackedWire {
    name: String,
    json: Box<RawValue>,
}

/// JSON that is taken apart only as far as it is to change.
#[derive(Serialize)]
#[serde(untagged)]
enum Json<'a> {
    Verbatim(&'a RawValue),
    Object(IndexMap<String, Json<'a>>),
}

const ROUND_TRIP: &str = "the JSON of a cell or a net can be written and read again";

impl Revision {
    /// With the module's attributes and ports, and no cells or nets yet.
    pub(crate) fn begun_from(module: &Module) -> Self {
        let mut outline = Module::default();
        outline.attributes.clone_from(&module.attributes);
        outline.ports.clone_from(&module.ports);
        Self { outline, cells: Vec::new(), wires: Vec::new() }
    }

    pub(crate) fn of(module: &Module) -> Self {
        let mut revision = Self::begun_from(module);
        for (name, cell) in &module.cells {
            revision.add_cell(name, cell);
        }
        for (name, wire) in &module.netnames {
            revision.add_wire(name, wire);
        }
        revision
    }

    pub(crate) fn add_cell(&mut self, name: &str, cell: &Cell) {
        let json = pack(cell);
        self.cells.push(PackedCell { name: name.to_owned(), kind: cell.r#type.clone(), json });
    }

    pub(crate) fn add_wire(&mut self, name: &str, wire: &Wire) {
        if self.outline.ports.contains_key(name) {
            self.outline.netnames.insert(name.to_owned(), wire.clone());
        }
        let json = pack(wire);
        self.wires.push(PackedWire { name: name.to_owned(), json });
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = (&str, Cell)> {
        self.cells_of_type(|_| true)
    }

    /// The others are not parsed.
    pub(crate) fn cells_of_type(
        &self,
        is_wanted: impl Fn(&str) -> bool,
    ) -> impl Iterator<Item = (&str, Cell)> {
        let wanted = self.cells.iter().filter(move |cell| is_wanted(&cell.kind));
        wanted.map(|cell| (&*cell.name, serde_json::from_str(cell.json.get()).expect(ROUND_TRIP)))
    }

    pub(crate) fn wires(&self) -> impl Iterator<Item = (&str, Wire)> {
        self.wires.iter().map(|wire| (&*wire.name, serde_json::from_str(wire.json.get()).expect(ROUND_TRIP)))
    }

    /// The text of a netlist, with this in the place of its module `top`. Each port, cell and net has a line.
    pub(crate) fn written_into(&self, netlist: &str, top: &str) -> String {
        let ports: Vec<_> = self.outline.ports.iter().map(|(name, port)| (name, pack(port))).collect();
        let mut file = fields(netlist);
        let mut modules = fields(file["modules"].text());
        let mut module = fields(modules[top].text());

        module.insert("ports".to_owned(), Json::object(ports.iter().map(|(name, json)| (*name, &**json))));
        module.insert(
            "cells".to_owned(),
            Json::object(self.cells.iter().map(|cell| (&cell.name, &*cell.json))),
        );
        module.insert(
            "netnames".to_owned(),
            Json::object(self.wires.iter().map(|wire| (&wire.name, &*wire.json))),
        );
        modules[top] = Json::Object(module);
        file["modules"] = Json::Object(modules);

        let text = serde_json::to_string_pretty(&file).expect(ROUND_TRIP) + "\n";
        // That character begins Yosys's escape for a byte above 127. It is rare, and the text may be too large to copy.
        if text.contains('\u{FFFF}') { text.replace('\u{FFFF}', "\\uFFFF") } else { text }
    }
}

fn pack(item: &impl Serialize) -> Box<RawValue> {
    let mut json = Vec::new();
    item.serialize(&mut Serializer::with_formatter(&mut json, OneLine)).expect(ROUND_TRIP);
    serde_json::from_slice(&json).expect(ROUND_TRIP)
}

/// With a blank after each colon, as Yosys has it.
struct OneLine;

impl Formatter for OneLine {
    fn begin_object_value<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        writer.write_all(b": ")
    }
}

fn fields(object: &str) -> IndexMap<String, Json<'_>> {
    let fields: IndexMap<String, &RawValue> =
        serde_json::from_str(object).expect("the netlist has been read");
    fields.into_iter().map(|(name, json)| (name, Json::Verbatim(json))).collect()
}

impl<'a> Json<'a> {
    fn object(fields: impl Iterator<Item = (&'a String, &'a RawValue)>) -> Self {
        Self::Object(fields.map(|(name, json)| (name.clone(), Self::Verbatim(json))).collect())
    }

    fn text(&self) -> &'a str {
        let Self::Verbatim(json) = self else { unreachable!("it is not taken apart yet") };
        json.get()
    }
}
