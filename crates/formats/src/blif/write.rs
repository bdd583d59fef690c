//! Writes BLIF.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lexer::is_blank;
use crate::netlist::{Element, Model, Part, Trigger};
use crate::{Diagnostic, UniqueNames, kiss2};

/// The models as BLIF text. Readers take the first for the top.
///
/// BLIF has no escapes, so a blank, a `#` or a final backslash in a name becomes `_`.
/// A value that it has [no place for](require_place_for) is left out.
pub fn write(models: &[Model]) -> String {
    models.iter().map(write_model).collect::<Vec<_>>().join("\n")
}

/// Whether [`write()`] spells every net, model and instance of these models as it is.
pub fn keeps_names(models: &[Model]) -> bool {
    models.iter().all(|model| {
        let instances = model.elements.iter().filter_map(|element| element.name.as_deref());
        model.nets().chain(instances).chain([model.name.as_str()]).all(|name| legal(name) == name)
    })
}

/// Whether BLIF can hold every parameter and attribute of the models' elements.
///
/// # Errors
/// At the first that a reader would find changed.
pub fn require_place_for(models: &[Model]) -> Result<(), Diagnostic> {
    for model in models {
        for element in &model.elements {
            let mut values = element.parameters.iter().chain(&element.attributes);
            if let Some((name, value)) = values.find(|(_, value)| value.to_blif().is_none()) {
                return Err(element.no_place_for(name, value, "BLIF", &model.file));
            }
        }
    }
    Ok(())
}

fn legal(name: &str) -> String {
    let name = name.replace(|c| c == '#' || is_blank(c), "_");
    match name.strip_suffix('\\') {
        Some(stem) => format!("{stem}_"),
        None if name.is_empty() => "_".to_owned(),
        None => name,
    }
}

fn write_model(model: &Model) -> String {
    let (_, spelled) = UniqueNames::legalize(model.nets(), legal);
    let mut writer = BlifWriter { text: format!(".model {}\n", legal(&model.name)), spelled };
    for (directive, ports) in
        [(".inputs", &model.inputs), (".outputs", &model.outputs), (".clock", &model.clocks)]
    {
        if !ports.is_empty() {
            writer.line(directive, ports);
        }
    }
    if model.black_box {
        writer.text += ".blackbox\n";
    }
    if let Some(table) = &model.table {
        let _ = writeln!(writer.text, ".start_kiss\n{}.end_kiss", kiss2::write_body(table, false));
    }
    for element in &model.elements {
        writer.element(element);
    }
    if !model.dont_cares.is_empty() {
        writer.text += ".exdc\n";
        writer.dont_care_ports(model);
        for element in &model.dont_cares {
            writer.element(element);
        }
    }
    writer.text + ".end\n"
}

struct BlifWriter<'a> {
    text: String,
    spelled: FxHashMap<&'a str, String>,
}

impl BlifWriter<'_> {
    fn line<'n>(&mut self, directive: &str, nets: impl IntoIterator<Item = &'n String>) {
        self.text += directive;
        for net in nets {
            self.text.push(' ');
            self.text += &self.spelled[net.as_str()];
        }
        self.text.push('\n');
    }

    /// ABC wants the ports of an `.exdc` network listed. One of its outputs may feed another.
    fn dont_care_ports(&mut self, model: &Model) {
        let mut read = indexmap::IndexSet::new();
        let mut driven = indexmap::IndexSet::new();
        for element in &model.dont_cares {
            if let Part::Gate { inputs, output, .. } = &element.part {
                read.extend(inputs);
                driven.insert(output);
            }
        }
        self.line(".inputs", read.difference(&driven).copied());
        let ports: FxHashSet<&String> = model.outputs.iter().collect();
        self.line(".outputs", driven.into_iter().filter(|net| ports.contains(net) || !read.contains(net)));
    }

    fn element(&mut self, element: &Element) {
        match &element.part {
            Part::Gate { inputs, output, cubes, value } => {
                self.line(".names", inputs.iter().chain([output]));
                let gap = if inputs.is_empty() { "" } else { " " };
                for cube in cubes {
                    let _ = writeln!(self.text, "{cube}{gap}{}", u8::from(*value));
                }
                // A gate with no rows is 0, so the constant 1 needs a row.
                if cubes.is_empty() && !value {
                    let _ = writeln!(self.text, "{}{gap}1", "-".repeat(inputs.len()));
                }
            }
            Part::Latch { input, output, control, init } => {
                let _ = write!(
                    self.text,
                    ".latch {} {}",
                    self.spelled[input.as_str()],
                    self.spelled[output.as_str()]
                );
                if let Some((trigger, clock)) = control
                    && let Some((_, keyword)) = Trigger::KEYWORDS.iter().find(|(known, _)| known == trigger)
                {
                    let _ = write!(self.text, " {keyword} {}", self.spelled[clock.as_str()]);
                }
                let missing = if element.has_rarer_spelling { 3 } else { 2 };
                let _ = writeln!(self.text, " {}", init.map_or(missing, u8::from));
            }
            Part::Instance { model, connections } => {
                let directive = if element.has_rarer_spelling { ".gate" } else { ".subckt" };
                let _ = write!(self.text, "{directive} {}", legal(model));
                for (port, net) in connections {
                    let _ = write!(self.text, " {}={}", legal(port), self.spelled[net.as_str()]);
                }
                self.text.push('\n');
            }
            Part::Remark(text) => self.text.extend([text, "\n"]),
        }
        if let Some(name) = &element.name {
            let _ = writeln!(self.text, ".cname {}", legal(name));
        }
        for annotation in &element.annotations {
            self.text.extend([annotation, "\n"]);
        }
        for (directive, values) in [(".attr", &element.attributes), (".param", &element.parameters)] {
            for (name, word) in values.iter().filter_map(|(name, value)| Some((name, value.to_blif()?))) {
                let _ = writeln!(self.text, "{directive} {} {word}", legal(name));
            }
        }
        if let Some((net, value)) = element.part.pin("Q").zip(element.initial) {
            let _ = writeln!(self.text, ".gateinit {}={}", self.spelled[net], u8::from(value));
        }
    }
}
