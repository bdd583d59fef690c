//! Reads BLIF.

mod cells;

use rustc_hash::FxHashSet;

use self::cells::{GateInit, attach_initial_values, instance, latch};
use crate::kiss2::{self, RawTable};
use crate::lexer::{self, Lines, excerpt};
use crate::netlist::{Element, Model, Netlist, Part, source_place};
use crate::{Cube, Diagnostic, Source, Table, limits};

/// Directives that KISS2 files never have, even inside a `.start_kiss` wrapper.
const NETLIST_DIRECTIVES: &str = "names latch subckt search gate blackbox";
/// Directives about timing, area and state codes.
const REMARKS: &str = "code latch_order area delay wire_load_slope wire input_arrival default_input_arrival \
    output_required default_output_required input_drive default_input_drive output_load default_output_load \
    max_input_load default_max_input_load cycle clock_event and_gate_delay attrib";
const MAX_TITLE_LINES: usize = 20;
/// Toward the limit, `.model` and `.end` count as this many pins, since even an empty model takes memory.
const PINS_OF_A_MODEL: usize = 8;

fn is_listed(list: &str, directive: &str) -> bool {
    list.split(' ').any(|known| known == directive)
}

/// Whether the text is a netlist, as opposed to bare or wrapped KISS2 tables.
pub fn is_blif(source: &Source) -> bool {
    // Rows have no dots, so going from dot to dot skips nearly all of a table.
    let text = source.text();
    let starts_line = |&dot: &usize| {
        let mut line_before = text[..dot].chars().rev().take_while(|&c| c != '\n');
        line_before.all(lexer::is_blank)
    };
    let dots = text.match_indices('.').map(|(dot, _)| dot).filter(starts_line);
    let mut has_ports = false;
    let mut has_table = false;
    let mut has_wrapper = false;
    for directive in dots.filter_map(|dot| lexer::directive(&text[dot..])) {
        match &*directive {
            "inputs" | "outputs" => has_ports = true,
            "i" => has_table = true,
            "start_kiss" => has_wrapper = true,
            other if is_listed(NETLIST_DIRECTIVES, other) => return true,
            _ => {}
        }
    }
    // Strix names the ports of a bare table as BLIF would.
    has_ports && (has_wrapper || !has_table)
}

/// Reads the models of a BLIF file. Whatever is skipped is added to `warnings`.
///
/// Nets are not resolved here, since a fault in logic that nobody needs is no reason to stop.
///
/// # Errors
/// At the first line that is malformed or passes a [limit](crate::limits).
pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Netlist, Diagnostic> {
    read_with(source, kiss2::Options::default(), warnings)
}

/// As [`read`], with options for the state tables.
///
/// # Errors
/// As for [`read`].
pub fn read_with(
    source: &Source,
    options: kiss2::Options,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Netlist, Diagnostic> {
    let mut lines = Lines::new(source);
    lines.continuations = true;
    let mut reader = BlifReader {
        lines,
        options,
        warnings,
        netlist: Netlist::default(),
        model: None,
        in_exdc: false,
        initial_values: Vec::new(),
        pins: 0,
        rows: 0,
    };
    let mut titles = 0;
    while reader.lines.advance()? {
        match reader.lines.directive() {
            Some(directive) => reader.directive(&directive)?,
            None if reader.model.is_some() => reader.gate_row()?,
            None if titles < MAX_TITLE_LINES && Cube::parse(reader.lines.words[0]).is_none() => {
                titles += 1;
                let text = excerpt(reader.lines.text.trim());
                reader.warnings.push(reader.lines.error(format!("skipped text outside a model: `{text}`")));
            }
            None => return Err(reader.lines.error("expected `.model`")),
        }
    }
    if let Some(model) = &reader.model {
        let message = format!("model `{}` has no `.end`", excerpt(&model.name));
        let warning =
            Diagnostic::new(message).at(source.name(), model.line).help("the file may be cut short");
        reader.warnings.push(warning);
    }
    reader.close_model()?;
    Ok(reader.netlist)
}

struct BlifReader<'a, 'w> {
    lines: Lines<'a>,
    options: kiss2::Options,
    warnings: &'w mut Vec<Diagnostic>,
    netlist: Netlist,
    model: Option<Model>,
    in_exdc: bool,
    /// Of the open model.
    initial_values: Vec<GateInit>,
    pins: usize,
    rows: usize,
}

impl BlifReader<'_, '_> {
    /// The open model. `.model` is optional, and the file's name stands in for it.
    fn model(&mut self) -> &mut Model {
        let file = self.lines.file;
        let line = self.lines.number;
        self.model.get_or_insert_with(|| {
            let stem = std::path::Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
            Model { file: file.to_owned(), line, ..Model::new(stem) }
        })
    }

    fn elements(&mut self) -> &mut Vec<Element> {
        if self.in_exdc { &mut self.model().dont_cares } else { &mut self.model().elements }
    }

    fn add(&mut self, part: Part) {
        let line = self.lines.number;
        self.elements().push(Element { line, ..part.into() });
    }

    fn directive(&mut self, directive: &str) -> Result<(), Diagnostic> {
        self.count_pins(directive)?;
        let mut names: Vec<String> = self.lines.words[1..].iter().map(|&word| word.to_owned()).collect();
        match directive {
            "model" => {
                self.close_model()?;
                let model = self.model();
                if !names.is_empty() {
                    model.name = names.join("_");
                }
            }
            "end" => self.close_model()?,
            "search" => {
                let [file] = self.lines.arguments("one file name")?;
                self.netlist.searches.push((file.to_owned(), self.lines.number));
            }
            "inputs" | "outputs" if self.in_exdc => {}
            "inputs" => self.model().inputs.extend(names),
            "outputs" => self.model().outputs.extend(names),
            "clock" | "clocks" => self.model().clocks.extend(names),
            "blackbox" => self.model().black_box = true,
            "exdc" => self.in_exdc = true,
            "names" => {
                let output = names.pop().ok_or_else(|| self.lines.error("`.names` needs an output net"))?;
                if names.len() > limits::WIDTH {
                    return Err(self.lines.place(Diagnostic::limit("inputs of a gate", limits::WIDTH)));
                }
                self.add(Part::Gate { inputs: names, output, cubes: Vec::new(), value: true });
            }
            "conn" | "barbuf" => {
                let [from, to] = self.lines.arguments("two nets")?;
                self.add(Part::buffer(from, to));
            }
            "latch" => {
                self.add(latch(&self.lines)?);
                // The initial value is left out or 3, where the usual way to say "none" is 2.
                let is_unknown =
                    names.len().is_multiple_of(2) || names.last().is_some_and(|init| init == "3");
                self.last_element()?.has_rarer_spelling = is_unknown;
            }
            "subckt" | "gate" => {
                self.add(instance(&self.lines)?);
                self.last_element()?.has_rarer_spelling = directive == "gate";
            }
            "gateinit" => {
                self.initial_values.push(GateInit::parse(&self.lines)?);
                // This opens a model if none is open.
                self.model();
            }
            "cname" => {
                let [name] = self.lines.arguments("one name")?;
                self.last_element()?.name = Some(name.to_owned());
            }
            "attr" | "param" => self.annotation()?,
            "start_kiss" => self.table()?,
            remark if is_listed(REMARKS, remark) => self.add(Part::Remark(self.lines.verbatim())),
            // Skipping it could drop logic.
            _ => return Err(self.unknown(directive)),
        }
        Ok(())
    }

    fn count_pins(&mut self, directive: &str) -> Result<(), Diagnostic> {
        self.pins += self.lines.words.len();
        if matches!(directive, "model" | "end") {
            self.pins += PINS_OF_A_MODEL;
        }
        if self.pins > limits::PINS {
            return Err(self.lines.place(Diagnostic::limit("pins in a netlist", limits::PINS)));
        }
        Ok(())
    }

    fn annotation(&mut self) -> Result<(), Diagnostic> {
        let text = self.lines.verbatim();
        let element = self.last_element()?;
        if let Some((file, line)) = text.strip_prefix(".attr src \"").and_then(source_place) {
            element.source = Some((file.to_owned(), line));
        }
        element.annotations.push(text);
        Ok(())
    }

    fn unknown(&self, directive: &str) -> Diagnostic {
        let error = self.lines.error(format!("unknown BLIF directive `{}`", excerpt(self.lines.words[0])));
        if RawTable::is_header(directive) {
            error.help("inside BLIF, a table goes between `.start_kiss` and `.end_kiss`")
        } else {
            error
        }
    }

    fn last_element(&mut self) -> Result<&mut Element, Diagnostic> {
        if self.elements().is_empty() {
            return Err(self.lines.error(format!("`{}` follows no cell", self.lines.words[0])));
        }
        Ok(self.elements().last_mut().expect("checked above"))
    }

    fn gate_row(&mut self) -> Result<(), Diagnostic> {
        let lines = &self.lines;
        let model = self.model.as_mut();
        let elements =
            model.map(|model| if self.in_exdc { &mut model.dont_cares } else { &mut model.elements });
        let Some(Element { part: Part::Gate { inputs, cubes, value, .. }, .. }) =
            elements.and_then(|e| e.last_mut())
        else {
            return Err(lines.error("a row that follows no `.names`").help("a comment starts with #"));
        };

        // A continuation may break a row's inputs anywhere.
        let (&output, pieces) = lines.words.split_last().expect("a line has words");
        let cube = lines.cube(&pieces.concat(), inputs.len(), "input", "`.names`")?;
        if !matches!(output, "0" | "1") {
            return Err(lines.error(format!("a gate's row ends in 0 or 1, not `{}`", excerpt(output))));
        }
        if !cubes.is_empty() && *value != (output == "1") {
            return Err(lines.error("a gate mixes rows for 0 with rows for 1"));
        }
        self.rows += inputs.len().div_ceil(64).max(1);
        if self.rows > limits::ROWS {
            return Err(lines.place(Diagnostic::limit("gate rows in a netlist", limits::ROWS)));
        }
        *value = output == "1";
        cubes.push(cube);
        Ok(())
    }

    fn table(&mut self) -> Result<(), Diagnostic> {
        let file = self.lines.file;
        let start = self.lines.number;
        if self.model().table.is_some() {
            return Err(self.lines.error("a second state table in one model"));
        }

        let mut raw = RawTable::default();
        self.lines.continuations = false;
        loop {
            if !self.lines.advance()? {
                return Err(Diagnostic::new("`.start_kiss` has no `.end_kiss`").at(file, start));
            }
            match self.lines.directive().as_deref() {
                None => raw.row(&self.lines)?,
                Some("end_kiss") => break,
                Some("e") => {}
                Some("code") => raw.code(&self.lines),
                Some(header) if RawTable::is_header(header) => raw.header(header, &self.lines)?,
                Some(_) => return Err(self.lines.error("expected a KISS2 line or `.end_kiss`")),
            }
        }
        self.lines.continuations = true;
        let table = raw
            .finish(file, self.options, self.warnings)
            .map_err(|e| if e.lines.is_empty() { e.at(file, start) } else { e })?;
        if table.has_output_sets() {
            return Err(
                Diagnostic::new("a table inside BLIF cannot offer a choice of outputs").at(file, start)
            );
        }
        self.rows += table.rows().len() * table.inputs().max(table.outputs()).div_ceil(64).max(1);
        if self.rows > limits::ROWS {
            return Err(Diagnostic::limit("rows in a netlist", limits::ROWS).at(file, start));
        }
        self.model().table = Some(table);
        Ok(())
    }

    fn close_model(&mut self) -> Result<(), Diagnostic> {
        self.in_exdc = false;
        let Some(mut model) = self.model.take() else { return Ok(()) };
        for ports in [&model.inputs, &model.outputs] {
            let mut seen = FxHashSet::default();
            if let Some(port) = ports.iter().find(|&port| !seen.insert(port)) {
                let message =
                    format!("model `{}` lists port `{}` twice", excerpt(&model.name), excerpt(port));
                return Err(Diagnostic::new(message).at(&model.file, model.line));
            }
        }
        attach_initial_values(std::mem::take(&mut self.initial_values), &mut model)?;
        let lacks_edge = |element: &&Element| {
            matches!(&element.part, Part::Instance { model, .. } if model == "$dff")
                && element.parameters().next().is_none()
        };
        if let Some(cell) = model.elements.iter().find(lacks_edge) {
            let warning = Diagnostic::new("a `$dff` with no parameters is taken to use the rising edge")
                .at(&model.file, cell.line);
            self.warnings.push(warning.help("Yosys's `write_blif -param` keeps the edge"));
        }
        if let Some(mut table) = model.table.take() {
            for element in &model.elements {
                if let Part::Remark(text) = &element.part
                    && lexer::directive(text).as_deref() == Some("code")
                {
                    table
                        .code_lines
                        .push((text.split_whitespace().skip(1).map(str::to_owned).collect(), element.line));
                }
            }
            model.table = Some(attach_ports(table, &mut model)?);
        }
        self.netlist.models.push(model);
        Ok(())
    }
}

/// Gives the table the model's port names, or the model the table's if it lists no ports.
fn attach_ports(mut table: Table, model: &mut Model) -> Result<Table, Diagnostic> {
    if model.inputs.is_empty() && model.outputs.is_empty() {
        model.inputs = (0..table.inputs()).map(|position| table.input_label(position)).collect();
        model.outputs = (0..table.outputs()).map(|position| table.output_label(position)).collect();
    }
    let latch_clocks = model.elements.iter().filter_map(|element| match &element.part {
        Part::Latch { control: Some((_, clock)), .. } => Some(clock),
        _ => None,
    });
    let clocks: FxHashSet<&String> = model.clocks.iter().chain(latch_clocks).collect();
    let data_inputs: Vec<String> =
        model.inputs.iter().filter(|input| !clocks.contains(input)).cloned().collect();
    if (data_inputs.len(), model.outputs.len()) != (table.inputs(), table.outputs()) {
        let message = format!(
            "the table has {} inputs and {} outputs, but its model has {} and {}",
            table.inputs(),
            table.outputs(),
            data_inputs.len(),
            model.outputs.len()
        );
        return Err(Diagnostic::new(message).at(&model.file, table.place().1));
    }
    table.rename_ports(data_inputs, model.outputs.clone());
    Ok(table)
}
