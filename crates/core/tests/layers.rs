//! No import in the core runs upward, from one engine to another, or in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&str; 5] = ["base", "model", "analysis", "engines", "jobs"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// The paths in a module's code that start with `crate::` or `super::`, from the crate's root.
fn imports(module: &[&str], text: &str) -> Vec<Vec<String>> {
    let code = text.lines().filter_map(|line| line.split("//").next());
    let words = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)));
    let resolve = |word: &str| {
        let steps: Vec<&str> = word.split("::").collect();
        let ups = steps.iter().take_while(|&&step| step == "super").count();
        let path = match steps[..] {
            ["crate", _, ..] => steps[1..].to_vec(),
            ["super", _, ..] => [&module[..module.len() - ups], &steps[ups..]].concat(),
            _ => return None,
        };
        Some(path.into_iter().map(str::to_owned).collect())
    };
    words.filter_map(resolve).collect()
}

fn is_allowed(module: &[&str], import: &[String]) -> bool {
    let height = |name: &str| LAYERS.iter().position(|&layer| layer == name);
    // A name that is no layer is a re-export, which would hide where it comes from.
    let Some(used) = height(&import[0]) else { return false };
    match (module, import.get(1).map(String::as_str)) {
        (["engines", "check", ..], _) if import[0] == "analysis" => false,
        (["engines", own, ..], Some(other)) if import[0] == "engines" => {
            *own == other || (*own, other) == ("search", "observation")
        }
        _ => Some(used) <= height(module[0]),
    }
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut seen = 0;
    for file in sources(&root).into_iter().filter(|file| *file != root.join("lib.rs")) {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let module: Vec<&str> = path.iter().map(|step| step.to_str().unwrap()).collect();
        assert!(LAYERS.contains(&module[0]), "{} is in no layer", file.display());
        for import in imports(&module, &fs::read_to_string(&file).unwrap()) {
            assert!(is_allowed(&module, &import), "{} uses {}", file.display(), import.join("::"));
            seen += 1;
        }
    }
    assert!(seen > 100);
}

#[test]
fn the_rule_catches_each_way_round_it() {
    let module = ["engines", "check", "gates"];
    for (line, is_fine) in [
        ("use crate::model::aig::Lit;", true),
        ("use super::walk;", true),
        ("use crate::analysis::hazards::Hazards;", false),
        ("use crate::engines::logic::Target;", false),
        ("use super::super::logic::Target;", false),
        ("use crate::engines::{logic, search};", false),
        ("let tail = crate::jobs::optimize::optimize();", false),
        ("use crate::Tail;", false),
    ] {
        assert_eq!(is_allowed(&module, &imports(&module, line)[0]), is_fine, "{line}");
    }
}

/// Each module with the siblings that it, or a module inside it, uses.
fn uses_among_siblings(root: &Path) -> BTreeMap<Vec<String>, BTreeSet<Vec<String>>> {
    let mut uses: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for file in sources(root).into_iter().filter(|file| !file.ends_with("tests.rs")) {
        let path = file.strip_prefix(root).unwrap().with_extension("");
        let module: Vec<&str> = path.iter().map(|step| step.to_str().unwrap()).collect();
        for import in imports(&module, &fs::read_to_string(&file).unwrap()) {
            if let Some(fork) = module.iter().zip(&import).position(|(own, other)| own != other) {
                let user = module[..=fork].iter().map(|&step| step.to_owned()).collect();
                uses.entry(user).or_default().insert(import[..=fork].to_vec());
            }
        }
    }
    uses
}

#[test]
fn no_modules_use_each_other_in_a_circle() {
    let mut uses = uses_among_siblings(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    assert!(uses.len() > 50);
    while let Some(last) = uses.keys().find(|&user| uses[user].iter().all(|used| !uses.contains_key(used))) {
        uses.remove(&last.clone());
    }
    assert!(uses.is_empty(), "{:#?}", uses.keys().map(|module| module.join("::")).collect::<Vec<_>>());
}
