//! What Yosys's JSON leaves out of parameters: their order, their signs, and most digits of a real number.

use std::collections::HashMap;

use fsmtail_formats::netlist::{Element, Model, Value};

use super::source_text::{around, without_comments};

/// What `chparam -list` and `write_verilog` say.
#[derive(Default)]
pub struct Parameters<'a> {
    /// By module, the names as they were declared.
    declared: HashMap<&'a str, Vec<&'a str>>,
    /// By module and instance, each name with its constant.
    given: HashMap<[&'a str; 2], Vec<(&'a str, &'a str)>>,
}

fn bare(identifier: &str) -> &str {
    identifier.trim().trim_start_matches('\\')
}

impl<'a> Parameters<'a> {
    pub fn of(list: &'a str, verilog: &'a str) -> Self {
        let mut parameters = Self::default();
        let mut module = "";
        let mut settings = Vec::new();
        for line in list.lines() {
            match line.strip_prefix("  ") {
                Some(name) => parameters.declared.entry(module).or_default().push(name),
                None => module = line.trim_end_matches(':'),
            }
        }
        for line in verilog.lines() {
            if let Some(rest) = line.strip_prefix("module ") {
                module =
                    bare(rest.split(if rest.starts_with('\\') { ' ' } else { '(' }).next().unwrap_or(rest));
            } else if line.ends_with(" #(") {
                settings.clear();
            } else if let Some((name, rest)) =
                line.strip_prefix("    .").and_then(|rest| rest.split_once('('))
            {
                settings.push((bare(name), rest.trim_end_matches([',', ')'])));
            } else if let Some(instance) = line.strip_prefix("  ) ").and_then(|rest| rest.strip_suffix('(')) {
                parameters.given.insert([module, bare(instance)], std::mem::take(&mut settings));
            }
        }
        parameters
    }

    /// The model must have the name that Yosys gave it. `text_of` gives a source file.
    pub fn restore(&self, model: &mut Model, text_of: &dyn Fn(&str) -> String) {
        let is_derived = model.name.starts_with("$paramod");
        if let Some(header) = &mut model.header {
            let mut values: HashMap<String, Option<String>> =
                std::mem::take(&mut header.parameters).into_iter().collect();
            for &name in self.declared.get(model.name.as_str()).into_iter().flatten() {
                let from_source = || {
                    (!is_derived).then(|| default_literal(&text_of(&model.file), model.line, name)).flatten()
                };
                header.parameters.push((name.to_owned(), values.remove(name).flatten().or_else(from_source)));
            }
        }
        for element in &mut model.elements {
            let settings =
                element.name.as_deref().and_then(|name| self.given.get(&[model.name.as_str(), name]));
            for &(name, constant) in settings.cloned().iter().flatten() {
                let value = match element.parameter(name) {
                    Some(Value::Bits { digits, .. }) => Value::Bits {
                        digits,
                        is_signed: constant.contains("'s") || constant.parse::<i64>().is_ok(),
                    },
                    Some(Value::Text(_)) if !constant.starts_with('"') => {
                        exact_real(element, name, constant, is_derived, text_of)
                    }
                    _ => continue,
                };
                element.set_parameter(name, value);
            }
        }
    }
}

/// What follows each mention of `name` and then `opening`, up to a comma, semicolon or closing bracket.
fn expressions<'t>(text: &'t str, name: &'t str, opening: char) -> impl Iterator<Item = &'t str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mentions = text
        .match_indices(name)
        .filter(move |&(at, _)| name.starts_with('.') || !text[..at].ends_with(is_word));
    mentions
        .filter_map(move |(at, _)| {
            text[at + name.len()..].trim_start().strip_prefix(opening).filter(|rest| !rest.starts_with('='))
        })
        .map(|rest| rest.split([',', ';', ')']).next().unwrap_or(rest).trim())
}

fn literal(expression: &str) -> Option<f64> {
    expression.replace(['_', ' '], "").parse().ok().filter(|number: &f64| number.is_finite())
}

/// The only value that all of `expressions` are literals of.
fn sole_literal<'t>(
    expressions: impl Iterator<Item = &'t str>,
    is_wanted: impl Fn(f64) -> bool,
) -> Option<f64> {
    let mut numbers: Vec<f64> = expressions.map(literal).collect::<Option<_>>()?;
    numbers.retain(|&number| is_wanted(number));
    numbers.first().copied().filter(|first| numbers.iter().all(|number| number == first))
}

/// The default of a real parameter of the module at this line.
fn default_literal(text: &str, line: u32, name: &str) -> Option<String> {
    let text = without_comments(text);
    sole_literal(expressions(around(&text, line, "endmodule"), name, '='), |_| true)
        .map(|number| format!("{number:?}"))
}

/// Yosys gives a real number `rounded` to six decimals. A literal in the source has the rest. Any
/// other expression is trusted only if the last three are zeros and the number is not.
fn exact_real(
    element: &Element,
    name: &str,
    rounded: &str,
    is_derived: bool,
    text_of: &dyn Fn(&str) -> String,
) -> Value {
    let from_source = element.source.as_ref().and_then(|(file, line)| {
        let text = without_comments(&text_of(file));
        let pin = format!(".{name}");
        let module = around(&text, *line, "endmodule");
        let defparam = format!("{}{pin}", element.name.as_deref()?.rsplit('.').next()?);
        // In a module that nothing overrides, a name is as good as its declaration.
        let declared = |expression| {
            expressions(module, expression, '=')
                .next()
                .filter(|_| !is_derived && literal(expression).is_none())
        };
        let settings =
            expressions(around(&text, *line, ";"), &pin, '(').chain(expressions(module, &defparam, '='));
        let settings = settings
            .filter(|setting| !setting.is_empty())
            .map(|setting| declared(setting).unwrap_or(setting));
        sole_literal(settings, |number| format!("{number:.6}") == rounded)
    });
    let trusted = || literal(rounded).filter(|&number| number != 0.0 && rounded.ends_with("000"));
    from_source.or_else(trusted).map_or(Value::Unknown, |number| Value::Real(format!("{number:?}")))
}
