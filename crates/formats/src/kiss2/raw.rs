//! One KISS2 table while its lines come in, whether from a KISS2 file or from inside BLIF.

use rustc_hash::FxHashSet;

use super::Options;
use super::conflicts::without_conflicts;
use crate::lexer::{Lines, excerpt};
use crate::state_codes::CodeLine;
use crate::{Cube, Diagnostic, Row, StateId, Table, TableBuilder, limits};

/// What `fsm_export` writes after `.r` if there is none.
const YOSYS_NO_RESET: &str = "s-1";
const CONFLICT_HELP: &str = "overlapping rows must agree; make their inputs disjoint or, if that input never occurs, \
    as in many tables from Yosys's fsm_export, give --conflicts never";

/// A header's value and its line.
type Header<T> = Option<(T, u32)>;

fn is_any_state(name: &str) -> bool {
    matches!(name, "*" | "ANY")
}

/// A row's usual fields, and the pairs of `+` and a further output that follow them, as Strix writes `10 + 01`.
fn split_off_choices<'w, 'a>(words: &'w [&'a str], fields: usize) -> (&'w [&'a str], &'w [&'a str]) {
    match words.split_at_checked(fields) {
        Some((usual, rest)) if rest.chunks(2).all(|pair| matches!(pair, ["+", _])) => (usual, rest),
        _ => (words, &[]),
    }
}

#[derive(Default)]
pub(crate) struct RawTable<'a> {
    first_line: u32,
    inputs: Header<usize>,
    outputs: Header<usize>,
    row_count: Header<usize>,
    state_count: Header<usize>,
    reset: Header<String>,
    input_names: Header<Vec<&'a str>>,
    output_names: Header<Vec<&'a str>>,
    /// Present from the first row on.
    builder: Option<TableBuilder>,
    /// The first row is not as wide as the header says. That is an error, unless all rows agree with the first.
    width_fault: Option<Diagnostic>,
    rows_read: usize,
    first_current_state: Option<StateId>,
    rows_for_every_state: Vec<Row>,
    code_lines: Vec<CodeLine>,
}

fn set_once<T: PartialEq>(header: &mut Header<T>, value: T, lines: &Lines) -> Result<(), Diagnostic> {
    match header {
        Some((earlier, line)) if *earlier != value => {
            let message = format!("`{}` is given twice, with different values", lines.words[0]);
            Err(lines.place(Diagnostic::new(message).at(lines.file, *line)))
        }
        _ => {
            *header = Some((value, lines.number));
            Ok(())
        }
    }
}

impl<'a> RawTable<'a> {
    pub(crate) fn is_header(directive: &str) -> bool {
        matches!(directive, "i" | "o" | "p" | "s" | "r" | "ilb" | "ob")
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.first_line == 0
    }

    pub(crate) fn has_rows(&self) -> bool {
        self.builder.is_some()
    }

    /// The values of `.i` and `.o`, once both are given.
    fn widths(&self) -> Option<[usize; 2]> {
        let (inputs, _) = self.inputs?;
        let (outputs, _) = self.outputs?;
        Some([inputs, outputs])
    }

    /// Takes a line whose directive [`is_header`](Self::is_header).
    pub(crate) fn header(&mut self, directive: &str, lines: &Lines<'a>) -> Result<(), Diagnostic> {
        if self.is_empty() {
            self.first_line = lines.number;
        }
        match directive {
            "i" => set_once(&mut self.inputs, lines.count("inputs", limits::WIDTH)?, lines),
            "o" => set_once(&mut self.outputs, lines.count("outputs", limits::WIDTH)?, lines),
            "p" => set_once(&mut self.row_count, lines.count("rows in a table", limits::ROWS)?, lines),
            "s" => set_once(&mut self.state_count, lines.count("states in a table", limits::STATES)?, lines),
            // Qfsm replaces the blanks of a name in the rows, but not here.
            "r" if lines.words.len() > 2 => set_once(&mut self.reset, lines.words[1..].join("_"), lines),
            "r" => set_once(&mut self.reset, lines.arguments::<1>("one state name")?[0].to_owned(), lines),
            "ilb" | "inputs" => set_once(&mut self.input_names, lines.words[1..].to_vec(), lines),
            _ => set_once(&mut self.output_names, lines.words[1..].to_vec(), lines),
        }
    }

    pub(crate) fn code(&mut self, lines: &Lines) {
        let words = lines.words[1..].iter().map(|&word| word.to_owned()).collect();
        self.code_lines.push((words, lines.number));
    }

    /// Takes over headers that follow the last rows of a file, if they fill gaps in this table's
    /// own and so cannot be the start of another table.
    pub(crate) fn absorb(&mut self, late: &mut Self) {
        fn fill<T>(own: &mut Header<T>, late: &mut Header<T>) -> bool {
            if own.is_none() {
                *own = late.take();
            }
            late.is_none()
        }
        let absorbed = late.inputs.is_none()
            && late.outputs.is_none()
            && fill(&mut self.row_count, &mut late.row_count)
            && fill(&mut self.state_count, &mut late.state_count)
            && fill(&mut self.reset, &mut late.reset)
            && fill(&mut self.input_names, &mut late.input_names)
            && fill(&mut self.output_names, &mut late.output_names);
        if absorbed {
            *late = Self::default();
        }
    }

    pub(crate) fn row(&mut self, lines: &Lines<'a>) -> Result<(), Diagnostic> {
        let Some([inputs, outputs]) = self.widths() else {
            let missing = if self.inputs.is_none() { ".i" } else { ".o" };
            return Err(lines
                .error(format!("a row before the table's `{missing}` line"))
                .help("a table starts with `.i` and `.o`; a header line after rows starts the next table"));
        };
        let expected = 2 + usize::from(inputs > 0) + usize::from(outputs > 0);
        let (fields, further_outputs) = split_off_choices(&lines.words, expected);
        let (input, current, next, output) = match (fields, inputs, outputs) {
            (&[input, current, next, output], 1.., 1..) => (input, current, next, output),
            (&[current, next, output], 0, 1..) => ("", current, next, output),
            (&[input, current, next], 1.., 0) => (input, current, next, ""),
            (&[current, next], 0, 0) => ("", current, next, ""),
            (words, ..) => {
                return Err(lines
                    .error(format!("expected a row of {expected} fields, found {}", words.len()))
                    .help("a row is: inputs, current state, next state, outputs; a comment starts with #"));
            }
        };
        let [input, output] = self.cubes([input, output], [inputs, outputs], lines)?;
        let further_outputs = further_outputs.iter().skip(1).step_by(2);
        let further_outputs = further_outputs.map(|text| lines.cube(text, output.width(), "output", "`.o`"));
        let further_outputs = further_outputs.collect::<Result<Vec<Cube>, _>>()?;
        let builder = self.builder.get_or_insert_with(|| TableBuilder::new(input.width(), output.width()));
        let mut state = |name| (!is_any_state(name)).then(|| builder.state(name)).transpose();
        let current = state(current).map_err(|error| lines.place(error))?;
        let next = state(next).map_err(|error| lines.place(error))?;
        let mut row = Row::new(input, current.unwrap_or(StateId(0)), next, output);
        row.line = lines.number;
        if !further_outputs.is_empty() {
            row = row.or_outputs(further_outputs);
        }
        self.rows_read += 1;
        self.first_current_state = self.first_current_state.or(current);
        builder.check_room(self.rows_for_every_state.len() + 1).map_err(|error| lines.place(error))?;
        if current.is_some() {
            return builder.push(row);
        }
        self.rows_for_every_state.push(row);
        Ok(())
    }

    /// A row's input and output. The first row's widths take the place of the header's.
    fn cubes(
        &mut self,
        [input, output]: [&str; 2],
        widths: [usize; 2],
        lines: &Lines,
    ) -> Result<[Cube; 2], Diagnostic> {
        let as_declared = || -> Result<_, Diagnostic> {
            Ok([
                lines.cube(input, widths[0], "input", "`.i`")?,
                lines.cube(output, widths[1], "output", "`.o`")?,
            ])
        };
        let fault = match as_declared() {
            Ok(cubes) => return Ok(cubes),
            Err(fault) => fault,
        };
        let parsed = |text| Cube::parse(text).filter(|cube| cube.width() <= limits::WIDTH);
        match (parsed(input), parsed(output), &mut self.inputs, &mut self.outputs) {
            (Some(input), Some(output), Some((inputs, _)), Some((outputs, _))) if self.rows_read == 0 => {
                *inputs = input.width();
                *outputs = output.width();
                self.width_fault = Some(fault);
                Ok([input, output])
            }
            _ => Err(self.width_fault.take().unwrap_or(fault)),
        }
    }

    fn warn_of_stale_headers(
        &mut self,
        states: usize,
        file: &str,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        match self.width_fault.take() {
            // One row is no evidence against the header.
            Some(fault) if self.rows_read == 1 => return Err(fault),
            Some(fault) => {
                warnings.push(fault.help("all rows agree, so their widths count; mend the header"))
            }
            None => {}
        }
        for (declared, found, what) in
            [(self.row_count, self.rows_read, "rows"), (self.state_count, states, "states")]
        {
            if let Some((count, line)) = declared.filter(|&(count, _)| count != found) {
                let message = format!("the header says {count} {what}, but the table has {found}");
                let help = if found < count {
                    "the file may be cut short"
                } else {
                    "all of them are read; the header may be out of date"
                };
                warnings.push(Diagnostic::new(message).at(file, line).help(help));
            }
        }
        Ok(())
    }

    pub(crate) fn finish(
        mut self,
        file: &str,
        options: Options,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Table, Diagnostic> {
        let Some((mut builder, [inputs, outputs])) = self.builder.take().zip(self.widths()) else {
            return Err(Diagnostic::new("a table header with no rows after it")
                .at(file, self.first_line)
                .help("the file may be cut short; a header line after rows starts the next table"));
        };
        let reset = self.reset_state(&mut builder, file)?;
        let states = builder.state_count();
        self.warn_of_stale_headers(states, file, warnings)?;
        builder.set_place(file, self.first_line);
        builder.name_ports(
            port_names(self.input_names.take(), inputs, ".ilb", file)?,
            port_names(self.output_names.take(), outputs, ".ob", file)?,
        );
        if let Some(first) = self.rows_for_every_state.first() {
            let copies = self.rows_for_every_state.len().saturating_mul(states);
            builder.check_room(copies).map_err(|error| error.at(file, first.line))?;
        }
        for row in &self.rows_for_every_state {
            for state in (0..states as u32).map(StateId) {
                builder.push(row.of_state(state))?;
            }
        }
        if options.conflicts_never_occur {
            let rows =
                without_conflicts(builder.take_rows()).map_err(|error| error.at(file, self.first_line))?;
            for row in rows {
                builder.push(row)?;
            }
        }

        let mut table = builder.build(reset).map_err(|conflict| conflict.help(CONFLICT_HELP))?;
        table.code_lines = self.code_lines;
        Ok(table)
    }

    fn reset_state(&self, builder: &mut TableBuilder, file: &str) -> Result<StateId, Diagnostic> {
        let header = self.reset.as_ref().map(|(name, line)| (name.as_str(), *line));
        match header.filter(|(name, _)| !is_any_state(name)) {
            Some((name, _)) if builder.state_count() == 0 => builder.state(name),
            Some((YOSYS_NO_RESET, line)) if builder.find_state(YOSYS_NO_RESET).is_none() => {
                Err(Diagnostic::new("Yosys found no reset state for this machine")
                    .at(file, line)
                    .help("give the register a reset, or name the start state in this line"))
            }
            Some((name, line)) => builder.find_state(name).ok_or_else(|| {
                Diagnostic::new(format!("the reset state `{}` is in no row", excerpt(name)))
                    .at(file, line)
                    .help("state names are case-sensitive")
            }),
            None => self.first_current_state.ok_or_else(|| {
                Diagnostic::new("no reset state: no row names its current state")
                    .at(file, self.first_line)
                    .help("add a line `.r STATE`")
            }),
        }
    }
}

fn port_names(
    header: Header<Vec<&str>>,
    width: usize,
    directive: &str,
    file: &str,
) -> Result<Option<Vec<String>>, Diagnostic> {
    let Some((names, line)) = header else { return Ok(None) };
    let error = |message: String| Err(Diagnostic::new(message).at(file, line));
    if names.len() != width {
        return error(format!("`{directive}` has {} names for {width} bits", names.len()));
    }
    let mut seen = FxHashSet::default();
    if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
        return error(format!("`{directive}` names `{}` twice", excerpt(name)));
    }
    Ok(Some(names.into_iter().map(str::to_owned).collect()))
}
