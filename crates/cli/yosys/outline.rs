//! The modules of the sources at a glance, to tell the top and the test benches before Yosys has read them.

use std::collections::HashSet;

use fsmtail_formats::rtl::Lexeme;
use fsmtail_formats::{Diagnostic, Source};
use indexmap::{IndexMap, IndexSet};

use super::source_text::tokens;

const MAX_LISTED: usize = 8;

struct ModuleOutline {
    /// The position of its file, and its line there.
    file: usize,
    line: u32,
    has_ports: bool,
    parameters: Vec<String>,
    words: HashSet<String>,
}

#[derive(Default)]
pub struct Outline {
    modules: IndexMap<String, ModuleOutline>,
    /// Each file's name, and its modules.
    files: Vec<(String, Vec<String>)>,
    /// `read_verilog` can take hours to unroll it.
    pub has_a_slow_function: bool,
}

/// Whether a function declares an array, as in `reg [7:0] rows [0:3]`, and has several loops.
fn has_a_slow_function(tokens: &[Lexeme]) -> bool {
    let is_slow = |body: &[Lexeme]| {
        let has_an_array = body.windows(3).any(|three| {
            three[0].text == "]" && three[1].text.starts_with(char::is_alphabetic) && three[2].text == "["
        });
        has_an_array && body.iter().filter(|token| token.text == "for").count() > 1
    };
    let from_each_function = tokens.split(|token| token.text == "function").skip(1);
    from_each_function.filter_map(|rest| rest.split(|token| token.text == "endfunction").next()).any(is_slow)
}

impl ModuleOutline {
    /// `body` follows its name.
    fn of(body: &[&str], file: usize, line: u32) -> Self {
        let header = body.split(|&token| token == ";").next().unwrap_or_default();
        let mut parameters = Vec::new();
        let mut is_declaring = false;
        for pair in body.windows(2) {
            is_declaring = pair[0] == "parameter" || is_declaring && !matches!(pair[0], ";" | "localparam");
            if is_declaring && pair[1] == "=" {
                parameters.push(pair[0].to_owned());
            }
        }
        let words = body.iter().map(|&token| token.to_owned()).collect();
        Self { file, line, has_ports: !matches!(header, [] | ["(", ")"]), parameters, words }
    }
}

impl Outline {
    pub fn of<'a>(sources: impl Iterator<Item = &'a Source>) -> Self {
        let mut outline = Self::default();
        for (file, source) in sources.enumerate() {
            let tokens: Vec<_> = tokens(source.text()).collect();
            outline.has_a_slow_function |= has_a_slow_function(&tokens);
            let mut own = Vec::new();
            for piece in tokens.split(|token| token.text == "endmodule") {
                let start = piece.iter().position(|token| token.text == "module");
                if let Some([name, body @ ..]) = start.map(|start| &piece[start + 1..]) {
                    let body: Vec<&str> = body.iter().map(|token| token.text).collect();
                    own.push(name.text.to_owned());
                    outline.modules.insert(name.text.to_owned(), ModuleOutline::of(&body, file, name.line));
                }
            }
            outline.files.push((source.name().to_owned(), own));
        }
        outline
    }

    /// `top` and the modules that it may use.
    fn under<'a>(&'a self, top: &'a str) -> IndexSet<&'a str> {
        let mut used = IndexSet::from([top]);
        let mut visited = 0;
        while let Some(name) = used.get_index(visited) {
            let words = self.modules.get(*name).into_iter().flat_map(|module| &module.words);
            used.extend(words.filter(|word| self.modules.contains_key(*word)).map(String::as_str));
            visited += 1;
        }
        used
    }

    /// Those with no ports that use another module.
    fn test_benches(&self) -> impl Iterator<Item = &str> {
        let portless =
            self.modules.iter().filter(|(name, module)| !module.has_ports && self.under(name).len() > 1);
        portless.map(|(name, _)| name.as_str())
    }

    /// The modules with ports that no other such module uses, the one with most under it first.
    fn roots(&self) -> Vec<&str> {
        let with_ports = || self.modules.iter().filter(|(_, module)| module.has_ports);
        let used: HashSet<&String> = with_ports()
            .flat_map(|(name, module)| module.words.iter().filter(move |word| *word != name))
            .collect();
        let mut roots: Vec<&str> =
            with_ports().filter(|(name, _)| !used.contains(name)).map(|(name, _)| name.as_str()).collect();
        roots.sort_by_cached_key(|name| std::cmp::Reverse(self.under(name).len()));
        roots
    }

    /// The top, unless Yosys can be left to find it. It would take a test bench.
    pub fn top(&self, needs_a_name: bool) -> Option<&str> {
        self.roots().first().copied().filter(|_| needs_a_name || self.test_benches().next().is_some())
    }

    /// The other modules that could have been taken, for a note.
    pub fn rivals(&self, top: &str) -> Option<String> {
        let rivals: Vec<&str> =
            self.roots().into_iter().chain(self.test_benches()).filter(|&name| name != top).collect();
        let listed: Vec<String> = rivals.iter().take(MAX_LISTED).map(|name| format!("`{name}`")).collect();
        (!rivals.is_empty())
            .then(|| listed.join(", ") + if rivals.len() > MAX_LISTED { " and more" } else { "" })
    }

    /// Whether the file has modules, and `top` seems to need none of them.
    pub fn is_unused(&self, file: usize, top: &str) -> bool {
        let used = self.under(top);
        let own = &self.files[file].1;
        self.modules.contains_key(top)
            && !own.is_empty()
            && own.iter().all(|name| !used.contains(name.as_str()))
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.modules.keys()
    }

    pub fn unknown_parameter(&self, top: &str, name: &str) -> Diagnostic {
        let fault = Diagnostic::new(format!("-G: `{top}` has no parameter `{name}`"));
        let Some(module) = self.modules.get(top) else { return fault };
        let help = if module.parameters.is_empty() {
            "it has none".to_owned()
        } else {
            format!("it has: {}", module.parameters.join(" "))
        };
        fault.at(&self.files[module.file].0, module.line).help(help).suggesting(name, &module.parameters)
    }
}
