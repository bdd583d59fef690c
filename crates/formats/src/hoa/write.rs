//! Writes a table as a Mealy machine that Spot reads.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};

use crate::{Cube, CubeIndex, Row, StateId, Table, UniqueNames};

/// The table as HOA text, with the inputs as the first propositions. Where rows give outputs and no next state, the state stays.
pub fn write(table: &Table) -> String {
    let mut names = UniqueNames::default();
    let inputs = (0..table.inputs()).map(|input| table.input_label(input));
    let outputs = (0..table.outputs()).map(|output| table.output_label(output));
    let propositions: String =
        inputs.chain(outputs).map(|name| format!(" {}", quoted(&names.take(&name)))).collect();
    let count = table.inputs() + table.outputs();
    let controllable: String = (table.inputs()..count).map(|number| format!(" {number}")).collect();

    let mut text = format!("HOA: v1\nStates: {}\nStart: {}\n", table.state_count(), table.reset().0);
    text += &format!("AP: {count}{propositions}\nacc-name: all\nAcceptance: 0 t\n");
    text += &format!("properties: trans-labels explicit-labels\ncontrollable-AP:{controllable}\n--BODY--\n");
    for state in table.states() {
        let _ = writeln!(text, "State: {} {}", state.0, quoted(table.state_name(state)));
        for (next, products) in edges(table.rows_of(state)) {
            let _ = writeln!(text, "[{}] {}", Vec::from_iter(products).join(" | "), next.0);
        }
    }
    text + "--END--\n"
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
}

/// By next state, the products of its label. Rows that overlap must all be obeyed, so each also says what the others ask.
fn edges(rows: &[Row]) -> IndexMap<StateId, IndexSet<String>> {
    let index = CubeIndex::new(rows.iter().map(|row| &row.input));
    let mut found = Vec::new();
    let mut edges = IndexMap::<StateId, IndexSet<String>>::new();
    for row in rows.iter().filter(|row| !row.is_gap()) {
        let mut factors = vec![product(&row.input, 0), outputs(row)];
        index.intersecting(&row.input, &mut found);
        for other in found.iter().map(|&other| &rows[other]) {
            let elsewhere = || format!("!({})", product(&other.input, 0));
            if row.next.is_none() && other.next.is_some() {
                factors.push(elsewhere());
            } else if !row.outputs().all(|own| other.outputs().any(|allowed| allowed.contains(own))) {
                factors.push(format!("({} | {})", elsewhere(), outputs(other)));
            }
        }
        edges.entry(row.next.unwrap_or(row.state)).or_default().insert(conjunction(factors));
    }
    edges
}

fn conjunction(mut factors: Vec<String>) -> String {
    factors.retain(|factor| factor != "t");
    if factors.is_empty() { "t".to_owned() } else { factors.join("&") }
}

/// `first` is the proposition of the cube's first position.
fn product(cube: &Cube, first: usize) -> String {
    let literal =
        |(position, level): (usize, bool)| format!("{}{}", if level { "" } else { "!" }, first + position);
    conjunction(cube.literals().map(literal).collect())
}

fn outputs(row: &Row) -> String {
    let products: Vec<String> = row.outputs().map(|cube| product(cube, row.input.width())).collect();
    if row.has_an_output_set() { format!("({})", products.join(" | ")) } else { products.concat() }
}
