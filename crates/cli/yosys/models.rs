//! Yosys's modules under the names that the user knows.

use std::collections::HashMap;

use fsmtail_formats::UniqueNames;
use fsmtail_formats::netlist::{Model, Part};

/// Yosys names a module with parameters `$paramod\name\P=1`, or `$paramod$hash\name`.
fn source_name(name: &str) -> &str {
    name.strip_prefix("$paramod").and_then(|rest| rest.split('\\').nth(1)).unwrap_or(name)
}

/// Gives the models their names in the source, with a suffix where one module has made several.
pub fn rename(models: &mut [Model]) {
    let mut namespace = UniqueNames::default();
    let mut names = HashMap::new();
    for model in models.iter_mut() {
        let name = namespace.take(source_name(&model.name));
        if let Some(header) = &mut model.header {
            header.name = Some(source_name(&model.name).to_owned());
        }
        let in_yosys = std::mem::replace(&mut model.name, name.clone());
        names.insert(in_yosys, name);
    }
    for element in models.iter_mut().flat_map(|model| &mut model.elements) {
        if let Part::Instance { model, .. } = &mut element.part {
            *model = names.get(model).map_or(source_name(model), String::as_str).to_owned();
        }
    }
}

/// Replaces the name of each source file by what `users_name` gives.
pub fn rename_files(models: &mut [Model], users_name: &dyn Fn(&str) -> String) {
    let mut names: HashMap<String, String> = HashMap::new();
    for model in models {
        let sources = model.elements.iter_mut().filter_map(|element| Some(&mut element.source.as_mut()?.0));
        for file in sources.chain([&mut model.file]) {
            *file = names.entry(file.clone()).or_insert_with(|| users_name(file)).clone();
        }
    }
}
