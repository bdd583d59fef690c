//! Reads input files, and keeps their text so that messages can quote it.

use std::fmt::Write;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use fsmtail_core::{Budget, JsonNetlist};
use fsmtail_formats::certificate::{self, Certificate};
use fsmtail_formats::netlist::{Header, Model};
use fsmtail_formats::{Diagnostic, Source, Table, aiger, blif, hoa, kiss2, limits};
use indexmap::IndexMap;

use crate::args::{Conflicts, ReadingArgs};
use crate::failure::{Failure, Result, Status};
use crate::file_list::{self, Entry, is_list};
use crate::paths::folder_of;
use crate::yosys::{self, Elaborated, SourceFile, Style};
use crate::{messages, other_formats};

const STDIN: &str = "<stdin>";
const MAX_QUOTED_CHARS: usize = 160;

pub enum Contents {
    Tables(Vec<Table>),
    /// From HOA.
    Controllers(Vec<Table>),
    Netlist(Vec<Model>),
    Aiger(Box<Model>),
    Json(Box<JsonNetlist>),
}

pub enum Input {
    Parsed(Contents),
    /// It may be one of several files that Yosys is to read together.
    Verilog(Verilog),
}

pub struct Verilog {
    path: PathBuf,
    source: usize,
    is_verbatim: bool,
}

pub struct SourceFiles {
    pub options: ReadingArgs,
    texts: Vec<Source>,
    has_read_stdin: bool,
    /// How many of the macros are from the command line. They stay last, since the last one counts.
    given_macros: usize,
    /// The same for the parameters.
    given_parameters: usize,
    /// Every file read, which no output may replace.
    pub paths: Vec<PathBuf>,
    /// Those of the first design that was read from Verilog, by model.
    pub headers: IndexMap<String, Header>,
    /// For a scan, the text of the Verilog files, and then of the others that Yosys has read.
    pub verilog: Vec<Source>,
    /// How Verilog is to be read.
    pub style: Style,
    /// What only a file of the same format can hold, and what it becomes in any other.
    pub mapped_memories: Vec<String>,
    pub has_properties: bool,
}

/// The files met while following `.search` lines, or file lists.
#[derive(Default)]
struct IncludeSearch {
    top_folder: PathBuf,
    open: Vec<PathBuf>,
    done: std::collections::HashSet<PathBuf>,
    bytes: usize,
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn find_in(folders: [&Path; 3], file: &str) -> Option<PathBuf> {
    folders.iter().map(|folder| folder.join(file)).find(|path| path.exists())
}

type Reader<T> = fn(&Source, kiss2::Options, &mut Vec<Diagnostic>) -> std::result::Result<T, Diagnostic>;

impl SourceFiles {
    pub fn new(options: &ReadingArgs) -> Self {
        Self {
            options: options.clone(),
            texts: Vec::new(),
            has_read_stdin: false,
            given_macros: options.define.len(),
            given_parameters: options.parameter.len(),
            paths: Vec::new(),
            headers: IndexMap::new(),
            verilog: Vec::new(),
            style: Style::default(),
            mapped_memories: Vec::new(),
            has_properties: false,
        }
    }

    pub fn read(&mut self, path: &Path) -> Result<Input> {
        let (name, bytes) = self.open_named(path)?;
        if aiger::is_aiger(&bytes) {
            let mut warnings = Vec::new();
            let model = aiger::read(&name, &bytes, &mut warnings);
            self.warn(&warnings);
            let model = model?;
            self.has_properties |= !model.properties.is_empty();
            return Ok(Input::Parsed(Contents::Aiger(Box::new(model))));
        }

        let source = self.decode(&name, &bytes)?;
        let first_word = self.texts[source].text().split_whitespace().next().unwrap_or_default();
        if first_word == "UNREALIZABLE" {
            let answer = Failure::new(Status::No, format!("{name}: the specification is unrealizable"));
            return Err(answer.help("the synthesis tool has found that no controller meets it"));
        } else if hoa::is_hoa(&self.texts[source]) {
            return Ok(Input::Parsed(Contents::Controllers(hoa::read(&self.texts[source])?)));
        } else if first_word.starts_with('{') {
            let netlist = JsonNetlist::read(&self.texts[source], self.options.top.take().as_deref())?;
            return Ok(Input::Parsed(Contents::Json(Box::new(netlist))));
        } else if yosys::is_verilog(&self.texts[source]) {
            let is_same_text =
                bytes.iter().filter(|&&byte| byte != b'\r').eq(self.texts[source].text().as_bytes());
            let is_verbatim = is_same_text && name != STDIN && path.is_file() && !path.starts_with("/dev");
            return Ok(Input::Verilog(Verilog { path: path.to_owned(), source, is_verbatim }));
        } else if blif::is_blif(&self.texts[source]) {
            let mut search =
                IncludeSearch { top_folder: folder_of(path).to_owned(), ..IncludeSearch::default() };
            return self.netlist(source, path, &mut search).map(Contents::Netlist).map(Input::Parsed);
        }
        self.parse(source, kiss2::read_with).map(Contents::Tables).map(Input::Parsed)
    }

    pub fn certificate(&mut self, path: &Path) -> Result<Certificate> {
        let (name, bytes) = self.open_named(path)?;
        let source = self.decode(&name, &bytes)?;
        Ok(certificate::read(&self.texts[source])?)
    }

    /// The files that the lists of `-f` name, if they are not taken yet, and then `paths`, of which `.f` files are lists.
    pub fn with_lists_expanded(&mut self, paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for list in std::mem::take(&mut self.options.file_list) {
            self.list(&list, false, &mut IncludeSearch::default(), &mut files)?;
        }
        for path in paths {
            if is_list(path) {
                self.list(path, false, &mut IncludeSearch::default(), &mut files)?;
            } else {
                files.push(path.clone());
            }
        }
        Ok(files)
    }

    /// What is named twice counts once.
    fn list(
        &mut self,
        path: &Path,
        is_local: bool,
        search: &mut IncludeSearch,
        files: &mut Vec<PathBuf>,
    ) -> Result<()> {
        let (name, bytes) = self.open_named(path)?;
        let list = self.decode(&name, &bytes)?;
        search.open.push(identity(path));
        for (entry, line) in file_list::entries(&self.texts[list], path, is_local)? {
            match entry {
                Entry::List(next, _) if search.open.contains(&identity(&next)) => {
                    let fault = Diagnostic::new(format!("the list `{}` includes itself", next.display()));
                    return Err(fault.at(&name, line).help("take out this line").into());
                }
                Entry::List(..) if search.open.len() > limits::SEARCH_DEPTH => {
                    return Err(Diagnostic::limit("levels of file lists", limits::SEARCH_DEPTH)
                        .at(&name, line)
                        .into());
                }
                Entry::List(next, _) | Entry::Source(next) if !search.done.insert(identity(&next)) => {}
                Entry::List(next, is_local) => self.list(&next, is_local, search, files)?,
                Entry::Source(file) => files.push(file),
                Entry::Include(folder) => self.options.include.push(folder),
                Entry::Define(define) => {
                    self.options.define.insert(self.options.define.len() - self.given_macros, define)
                }
                Entry::Parameter(value) => {
                    self.options.parameter.insert(self.options.parameter.len() - self.given_parameters, value)
                }
                Entry::Top(top) => {
                    self.options.top.get_or_insert(top);
                }
                Entry::Unknown(option) => log::warn!("{name}:{line}: `{option}` is ignored"),
            }
        }
        search.open.pop();
        Ok(())
    }

    /// The models that Yosys makes of the files. `--top` is about the first that it is asked for.
    pub fn elaborate(&mut self, files: &[Verilog], budget: &Budget) -> Result<Vec<Model>> {
        let top = self.options.top.take();
        let files: Vec<SourceFile> = files
            .iter()
            .map(|file| SourceFile {
                path: &file.path,
                source: &self.texts[file.source],
                is_verbatim: file.is_verbatim,
            })
            .collect();
        let texts = files.iter().map(|file| file.source.clone()).filter(|_| self.style.keeps_machines);
        self.verilog.extend(texts);
        let Elaborated { models, files, mapped_memories } =
            yosys::elaborate(&files, top.as_deref(), &self.options, &self.style, budget)?;
        self.options.parameter.clear();
        self.given_parameters = 0;
        if self.style.keeps_machines {
            for path in &files {
                self.keep_included_text(path);
            }
        }
        self.paths.extend(files);
        self.mapped_memories.extend(mapped_memories);
        if self.headers.is_empty() {
            self.headers
                .extend(models.iter().filter_map(|model| Some((model.name.clone(), model.header.clone()?))));
        }
        Ok(models)
    }

    /// A file that cannot be read again only costs a scan some names.
    fn keep_included_text(&mut self, path: &Path) {
        let name = path.to_string_lossy();
        let is_new = self.verilog.iter().all(|source| source.name() != name) && path.is_file();
        if is_new && let Ok(bytes) = std::fs::read(path) {
            self.verilog.extend(Source::decode(&name, &bytes, &mut Vec::new()).ok());
        }
    }

    /// For a file that the user has named, and no other file.
    fn open_named(&mut self, path: &Path) -> Result<(String, Vec<u8>)> {
        self.open(path, |cause| Diagnostic::new(cause).at(&path.to_string_lossy(), 0))
    }

    /// The name that messages give the file, and its bytes.
    fn open(&mut self, path: &Path, unreadable: impl Fn(String) -> Diagnostic) -> Result<(String, Vec<u8>)> {
        let is_stdin = path == Path::new("-");
        let mut bytes = Vec::new();
        let most = limits::FILE_BYTES as u64 + 1;
        let read = if !is_stdin {
            self.paths.push(path.to_owned());
            File::open(path).and_then(|file| {
                bytes.reserve(file.metadata()?.len().min(most) as usize + 1);
                file.take(most).read_to_end(&mut bytes)
            })
        } else if std::mem::replace(&mut self.has_read_stdin, true) {
            return Err(Failure::usage("standard input can be read only once"));
        } else {
            io::stdin().take(most).read_to_end(&mut bytes)
        };
        read.map_err(|error| unreadable(format!("cannot read it: {error}")))?;
        Ok((if is_stdin { STDIN.into() } else { path.to_string_lossy().into_owned() }, bytes))
    }

    fn decode(&mut self, name: &str, bytes: &[u8]) -> Result<usize> {
        let mut warnings = Vec::new();
        self.texts.push(Source::decode(name, bytes, &mut warnings)?);
        self.warn(&warnings);
        Ok(self.texts.len() - 1)
    }

    fn parse<T>(&self, source: usize, read: Reader<T>) -> Result<T> {
        let source = &self.texts[source];
        let mut options = kiss2::Options::default();
        let mut warnings = Vec::new();
        options.conflicts_never_occur = self.options.conflicts == Conflicts::Never;
        let parsed = read(source, options, &mut warnings);
        if parsed.is_err()
            && let Some(format) = other_formats::name(Path::new(source.name()), source.text())
        {
            let cause = format!(
                "this is {format}, but fsmtail reads only KISS2, HOA, BLIF, AIGER, Verilog and Yosys's JSON"
            );
            return Err(Diagnostic::new(cause).at(source.name(), 0).into());
        }
        self.warn(&warnings);
        Ok(parsed?)
    }

    /// The file's models, then those of the files that it names, each file once.
    fn netlist(&mut self, source: usize, path: &Path, search: &mut IncludeSearch) -> Result<Vec<Model>> {
        let name = self.texts[source].name().to_owned();
        search.bytes += self.texts[source].text().len();
        if search.bytes > limits::FILE_BYTES {
            return Err(Diagnostic::limit("bytes in a netlist with its `.search` files", limits::FILE_BYTES)
                .at(&name, 0)
                .into());
        }

        let netlist = self.parse(source, blif::read_with)?;
        let mut models = netlist.models;
        search.open.push(identity(path));
        for (file, line) in netlist.searches {
            let refuse =
                |cause: String| Diagnostic::new(format!("`.search {file}`: {cause}")).at(&name, line);
            let folders = [folder_of(path), Path::new("."), &search.top_folder];
            let Some(next) = find_in(folders, &file) else {
                let mut shown: Vec<String> =
                    folders.iter().map(|folder| format!("`{}`", folder.display())).collect();
                shown.dedup();
                let help = format!("it was looked for in the folders {}", shown.join(", "));
                return Err(refuse("cannot read it: there is no such file".to_owned()).help(help).into());
            };
            if search.open.contains(&identity(&next)) {
                return Err(refuse("the files search each other in a cycle".to_owned()).into());
            } else if search.open.len() > limits::SEARCH_DEPTH {
                return Err(Diagnostic::limit("levels of `.search`", limits::SEARCH_DEPTH)
                    .at(&name, line)
                    .into());
            } else if !next.is_file() {
                return Err(refuse("it is not a regular file".to_owned()).into());
            } else if search.done.insert(identity(&next)) {
                let (name, bytes) = self.open(&next, refuse)?;
                let source = self.decode(&name, &bytes)?;
                models.extend(self.netlist(source, &next, search)?);
            }
        }
        search.open.pop();
        Ok(models)
    }

    fn warn(&self, warnings: &[Diagnostic]) {
        if log::log_enabled!(log::Level::Warn) {
            for warning in warnings.iter() {
                messages::print(&self.render("warning", warning));
            }
        }
    }

    /// The diagnostic with the lines that it points at, and its help.
    pub fn render(&self, severity: &str, diagnostic: &Diagnostic) -> String {
        let printable = |c: char| match c {
            '\t' => ' ',
            _ if c.is_control() => '?',
            _ => c,
        };
        let mut text: String =
            format!("{severity}: {diagnostic}").chars().map(printable).chain(['\n']).collect();
        let source = self.texts.iter().find(|source| Some(source.name()) == diagnostic.file.as_deref());
        let digits = diagnostic.lines.iter().max().map_or(0, |line| line.to_string().len());
        for &number in &diagnostic.lines {
            let line =
                source.and_then(|source| source.text().lines().nth(number as usize - 1)).unwrap_or("").trim();
            if !line.is_empty() {
                let quoted: String = line.chars().take(MAX_QUOTED_CHARS).map(printable).collect();
                let cut = if line.chars().nth(MAX_QUOTED_CHARS).is_some() { "..." } else { "" };
                let _ = writeln!(text, "  line {number:<digits$}  {quoted}{cut}");
            }
        }
        text + &diagnostic.help.as_ref().map_or(String::new(), |help| format!("help: {help}"))
    }
}
