//! Writes state graphs for Graphviz.

use std::fmt::Write;

use indexmap::IndexMap;

use crate::{Row, Table};

/// The table as a graph: a node per state, and an `input/output` label per row.
pub fn write(table: &Table) -> String {
    let names: Vec<&str> = table.states().map(|state| table.state_name(state)).collect();
    let legend = table.input_names().zip(table.output_names());
    let legend = legend.map(|(inputs, outputs)| format!("{} / {}", inputs.join(" "), outputs.join(" ")));
    write_graph(&names, table.reset().index(), table.rows(), legend.as_deref())
}

/// A graph of the states `names`, starting in the one at `start`. Unlike a table's, these rows may
/// lead to several states on one input.
pub fn write_graph(names: &[impl AsRef<str>], start: usize, rows: &[Row], legend: Option<&str>) -> String {
    let mut text = String::from("digraph fsm {\n  rankdir=LR;\n  start [shape=point];\n");
    if let Some(legend) = legend {
        let _ = writeln!(text, "  label=\"{}\";", escape(legend));
    }
    // Nodes go by number, so no name can clash with a keyword or with `start`.
    for (state, name) in names.iter().enumerate() {
        let _ = writeln!(text, "  n{state} [label=\"{}\"];", escape(name.as_ref()));
    }

    let mut arrows: IndexMap<_, Vec<String>> = IndexMap::new();
    for row in rows.iter().filter(|row| !row.is_gap()) {
        arrows.entry((row.state, row.next)).or_default().push(format!("{}/{}", row.input, row.output));
    }
    if arrows.keys().any(|(_, next)| next.is_none()) {
        text += "  any [label=\"*\", shape=plaintext];\n";
    }

    let _ = writeln!(text, "  start -> n{start};");
    for ((state, next), labels) in arrows {
        let next = next.map_or("any".to_owned(), |next| format!("n{}", next.0));
        let _ = writeln!(text, "  n{} -> {next} [label=\"{}\"];", state.0, labels.join("\\n"));
    }
    text + "}\n"
}

/// The text as it must stand between double quotes in a label.
pub fn escape(name: &str) -> String {
    name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, "?")
}
