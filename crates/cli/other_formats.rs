//! Names the format of a file that is none of ours.

use std::path::Path;

use fsmtail_formats::Cube;

use crate::paths::extension_of;

/// A format's name, its extensions, and whether a line's words, in lower case, give it away.
type Format = (&'static str, &'static str, fn(&[&str]) -> bool);

const FORMATS: [Format; 9] = [
    ("a Graphviz dot file", "dot gv", |words| {
        matches!(
            words,
            ["digraph" | "digraph{", ..] | ["strict", "digraph" | "graph", ..] | ["graph", .., "{"]
        )
    }),
    ("a Liberty cell library", "lib", |words| {
        words[0].starts_with("library(") || matches!(words, ["library", name, ..] if name.starts_with('('))
    }),
    ("VHDL", "vhd vhdl", |words| {
        matches!(words, ["library", "ieee;"] | ["entity", _, "is", ..] | ["architecture", _, "of", ..])
    }),
    ("BTOR", "btor btor2", |words| matches!(words, [id, "sort" | "var", ..] if id.parse::<u64>().is_ok())),
    ("an ISCAS bench file", "bench", |words| words[0].starts_with("input(")),
    ("EDIF", "edif edf", |words| words[0] == "(edif"),
    ("Yosys's RTLIL", "il rtlil", |words| words[0] == "autoidx"),
    ("JSON that does not begin with `{`", "json", |words| words == ["["]),
    ("HOA that does not begin with `HOA:`", "hoa", |words| words[0] == "hoa:"),
];
const MAX_LINES: usize = 1000;

/// For a text that could not be read. One with our directives is ours and broken, unless it is a PLA.
pub fn name(path: &Path, text: &str) -> Option<&'static str> {
    let lines: Vec<String> = text
        .lines()
        .filter_map(|line| line.split('#').next())
        .filter(|line| !line.trim().is_empty())
        .take(MAX_LINES)
        .map(str::to_lowercase)
        .collect();
    let lines: Vec<Vec<&str>> = lines.iter().map(|line| line.split_whitespace().collect()).collect();
    let has = |directives: &[&str]| lines.iter().any(|words| directives.contains(&words[0]));
    if lines.is_empty() || has(&[".model", ".names", ".inputs", ".r", ".s"]) {
        return None;
    } else if has(&[".i"]) {
        let mut rows = lines.iter().filter(|words| !words[0].starts_with('.')).peekable();
        let is_product = |words: &Vec<&str>| {
            words.len() <= 2 && Cube::parse(&words.concat().replace(['~', '|'], "")).is_some()
        };
        let is_marked = has(&[".type", ".phase"]) || extension_of(path).as_deref() == Some("pla");
        return (is_marked || rows.peek().is_some() && rows.all(is_product)).then_some("an Espresso PLA");
    }

    let by_content = FORMATS.iter().find(|(.., is_telling)| lines.iter().any(|words| is_telling(words)));
    let by_extension = || {
        FORMATS
            .iter()
            .find(|(_, known, _)| known.split(' ').any(|known| extension_of(path).as_deref() == Some(known)))
    };
    by_content.or_else(by_extension).map(|&(name, ..)| name)
}
