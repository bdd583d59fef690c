//! Runs of a design as aligned text.

use fsmtail_core::{Design, Driver, Signal, TraceStep};

/// Lines of cells, in columns.
pub fn columns(lines: &[Vec<String>]) -> String {
    let width = |column: usize| {
        lines.iter().filter_map(|line| line.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..lines.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |cells: &Vec<String>| {
        let padded: String =
            cells.iter().zip(&widths).map(|(cell, &width)| format!("  {cell:width$}")).collect();
        format!("{}\n", padded.trim_end())
    };
    lines.iter().map(line).collect()
}

/// A line per cycle. An empty vector is shown as a dot.
pub fn table(steps: &[TraceStep], with_actual: bool) -> String {
    let shown = if with_actual { 5 } else { 4 };
    let mut lines =
        vec![["step", "inputs", "wires", "expected", "actual"].map(str::to_owned)[..shown].to_vec()];
    for (number, step) in steps.iter().enumerate() {
        let cubes = [&step.inputs, &step.wires, &step.expected, &step.actual];
        let cells = cubes.map(|cube| if cube.width() == 0 { ".".to_owned() } else { cube.to_string() });
        lines.push([(number + 1).to_string()].into_iter().chain(cells).take(shown).collect());
    }
    columns(&lines)
}

/// The names of the bits in each column of [`table`].
pub fn legend(design: &Design) -> String {
    let names = |signals: &mut dyn Iterator<Item = &Signal>| {
        signals.map(|signal| signal.name.as_str()).collect::<Vec<_>>().join(" ")
    };
    let driven_by = |driver| names(&mut design.signals().iter().filter(|signal| signal.driver == driver));
    let lines = [
        ("inputs:", driven_by(Driver::Primary)),
        ("wires:", names(&mut design.tail_inputs())),
        ("outputs:", driven_by(Driver::Tail)),
    ];
    columns(&lines.map(|(label, names)| vec![label.to_owned(), names]))
}
