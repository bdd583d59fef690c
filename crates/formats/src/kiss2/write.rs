//! Writes a table as KISS2.

use std::fmt::Write;

use crate::lexer::is_blank;
use crate::{Cube, Row, Table, UniqueNames};

/// A longer state name sticks out of its column, so that it does not pad every row.
const WIDEST_COLUMN: usize = 24;

/// The table as KISS2 text, with `.ilb` and `.ob` only if its ports have names. Of an output set, the first cube is written.
pub fn write(table: &Table) -> String {
    write_body(table, true) + ".e\n"
}

/// The same with a `.code` line for each state.
pub fn write_with_codes(table: &Table, codes: &[Cube]) -> String {
    let names = spell(table.states().map(|state| table.state_name(state)), legal_state);
    let lines: String =
        names.iter().zip(codes).map(|(name, code)| format!(".code {name} {code}\n")).collect();
    write_body(table, true) + &lines + ".e\n"
}

/// The header and the rows.
pub(crate) fn write_body(table: &Table, with_port_names: bool) -> String {
    // A state exists only by being in a row, so one that is in none gets a row that says nothing.
    let mut mentioned = vec![false; table.state_count()];
    for row in table.rows() {
        mentioned[row.state.index()] = true;
        if let Some(next) = row.next {
            mentioned[next.index()] = true;
        }
    }
    let placeholders: Vec<Row> = (table.states().filter(|state| !mentioned[state.index()]))
        .map(|state| Row::new(Cube::free(table.inputs()), state, None, Cube::free(table.outputs())))
        .collect();

    let mut text = format!(".i {}\n.o {}\n", table.inputs(), table.outputs());
    for (directive, names) in [(".ilb", table.input_names()), (".ob", table.output_names())] {
        if let Some(names) = names.filter(|_| with_port_names) {
            let names = spell(names.iter().map(String::as_str), legal_word);
            text += directive;
            for name in names {
                text.extend([" ", &name]);
            }
            text.push('\n');
        }
    }

    let names = spell(table.states().map(|state| table.state_name(state)), legal_state);
    let rows = table.rows().len() + placeholders.len();
    let reset = &names[table.reset().index()];
    let _ = writeln!(text, ".p {rows}\n.s {}\n.r {reset}", table.state_count());
    let lengths = names.iter().map(|name| name.chars().count());
    let column = lengths.filter(|&length| length <= WIDEST_COLUMN).max().unwrap_or(0);
    for row in table.rows().iter().chain(&placeholders) {
        let current = &names[row.state.index()];
        let next = row.next.map_or("*", |next| &names[next.index()]);
        if table.inputs() > 0 {
            let _ = write!(text, "{} ", row.input);
        }
        let _ = match table.outputs() {
            0 => writeln!(text, "{current:column$} {next}"),
            _ => writeln!(text, "{current:column$} {next:column$} {}", row.output),
        };
    }
    text
}

fn spell<'a>(names: impl Iterator<Item = &'a str> + Clone, legal: fn(&str) -> String) -> Vec<String> {
    let (_, spelled) = UniqueNames::legalize(names.clone(), legal);
    names.map(|name| spelled[name].clone()).collect()
}

fn legal_word(name: &str) -> String {
    if name.is_empty() { "_".to_owned() } else { name.replace(|c| c == '#' || is_blank(c), "_") }
}

fn legal_state(name: &str) -> String {
    let reserved = matches!(name, "*" | "ANY") || name.starts_with('.');
    if reserved { format!("_{}", legal_word(name)) } else { legal_word(name) }
}
