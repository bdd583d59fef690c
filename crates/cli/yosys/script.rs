//! The script for Yosys, in a scratch folder.
//!
//! Its language has no quoting that holds everywhere, and it can start a shell. So only plain words
//! go into it: any other path is reached through a copy or a link, and defines through a file.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use tempfile::TempDir;

use super::SourceFile;
use super::attempt::ReadingAttempt;
use super::passes::{self, Style};
use crate::args::ReadingArgs;
use crate::failure::{Failure, Result};
use crate::paths::{extension_of, folder_of};

/// Yosys as a Python package has one thread. The rest makes slang as lenient as `read_verilog`.
const SLANG_OPTIONS: &str = "--threads 1 --single-unit --libraries-inherit-macros --ignore-assertions \
    --ignore-timing --allow-use-before-declare --compat vcs";
/// A native Yosys has slang's errors only there.
pub const LOG: &str = "log.txt";

const COPIED: [&str; 8] = ["v", "sv", "vh", "svh", "h", "inc", "hex", "mem"];
const COPIED_LEVELS: usize = 2;

pub struct ScratchFolder {
    _folder: TempDir,
    /// The way to it from the working folder. Yosys as a Python package has a `/tmp` of its own.
    place: PathBuf,
    has_own_tmp: bool,
    /// Each stand-in, and the user's name for it.
    stand_ins: IndexMap<String, String>,
}

/// A source as the script names it.
struct SourceWords {
    file: String,
    folder: String,
    is_system_verilog: bool,
}

/// The path as a word, if it has no character that could mean anything in a script.
fn plain(path: &Path) -> Option<&str> {
    let is_plain =
        |c: char| c.is_ascii_alphanumeric() || "_./-".contains(c) || cfg!(windows) && "\\:".contains(c);
    path.to_str().filter(|text| text.chars().all(is_plain) && !text.starts_with('-') && !text.is_empty())
}

/// The relative path to a folder, if it is plain and leads there.
fn way_to(folder: &Path) -> Option<PathBuf> {
    let here = std::env::current_dir().ok()?;
    let there = folder.canonicalize().ok()?;
    let (ups, rest) =
        here.ancestors().enumerate().find_map(|(ups, above)| Some((ups, there.strip_prefix(above).ok()?)))?;
    Some(std::iter::repeat_n(Path::new(".."), ups).chain([rest]).collect::<PathBuf>())
        .filter(|way| plain(way).is_some() && way.is_dir())
}

/// Copies the files that sources may include, for a Yosys that cannot follow a link to their folder.
fn copy_sources(from: &Path, to: &Path, levels: usize) -> io::Result<()> {
    fs::create_dir(to)?;
    for entry in fs::read_dir(from).into_iter().flatten().flatten() {
        let path = entry.path();
        let copy = to.join(entry.file_name());
        if path.is_dir() && levels > 1 && !entry.file_name().to_string_lossy().starts_with('.') {
            copy_sources(&path, &copy, levels - 1)?;
        } else if path.is_file() && extension_of(&path).is_some_and(|own| COPIED.contains(&own.as_str())) {
            // If Yosys needs one that cannot be read, it says so.
            let _ = fs::copy(path, copy);
        }
    }
    Ok(())
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_$".contains(c))
}

fn unwritable(error: io::Error) -> Failure {
    Failure::usage(format!("cannot write the files for Yosys: {error}"))
        .help("set TMPDIR to a folder that has room")
}

fn define_lines(defines: &[String]) -> Result<String> {
    let line = |define: &String| {
        let (name, value) = define.split_once('=').unwrap_or((define, ""));
        if !is_identifier(name) || value.contains(['\n', '\r']) || value.ends_with('\\') {
            return Err(Failure::usage(format!("-D takes NAME or NAME=VALUE on one line, not `{define}`")));
        }
        Ok(format!("`define {name} {value}\n"))
    };
    defines.iter().map(line).collect()
}

/// A number as Verilog spells it, or else text. Text that is not plain goes as the number that Verilog makes of it.
fn parameter_words(parameter: &str) -> Result<(&str, String)> {
    let refuse = |cause: &str| Failure::usage(format!("-G {parameter}: {cause}"));
    let (name, value) = parameter
        .split_once('=')
        .filter(|(name, _)| is_identifier(name))
        .ok_or_else(|| refuse("expected NAME=VALUE"))?;
    let is_number = value.starts_with(|c: char| c.is_ascii_digit() || c == '\'')
        && value.chars().all(|c| c.is_ascii_hexdigit() || "_'sShHoOxXzZ".contains(c));
    let text = value.strip_prefix('"').and_then(|text| text.strip_suffix('"')).unwrap_or(value);
    let word = match value.parse::<i32>() {
        Ok(number) => format!("32'sh{number:x}"),
        Err(_) if is_number => value.to_owned(),
        Err(_) if value.contains('.') && value.parse::<f64>().is_ok() => {
            return Err(refuse("Yosys takes no real number here").help("set it in a wrapper module"));
        }
        Err(_) if text.is_empty() || plain(text.as_ref()).is_some() => format!("\"{text}\""),
        Err(_) => format!(
            "{}'h{}",
            8 * text.len(),
            String::from_iter(text.bytes().map(|byte| format!("{byte:02x}")))
        ),
    };
    Ok((name, word))
}

impl ScratchFolder {
    pub fn new(has_own_tmp: bool) -> Result<Self> {
        let parent = Some(std::env::temp_dir())
            .filter(|folder| plain(folder).is_some())
            .unwrap_or_else(|| "/tmp".into());
        let inside = |parent: &Path| tempfile::Builder::new().prefix("fsmtail").tempdir_in(parent);
        let elsewhere =
            (has_own_tmp && parent.starts_with("/tmp")).then(|| inside(Path::new("/var/tmp")).ok()).flatten();
        let folder = elsewhere.map_or_else(|| inside(&parent), Ok).map_err(unwritable)?;
        let way = folder.path().starts_with("/tmp").then(|| way_to(folder.path())).flatten();
        Ok(Self {
            place: way.unwrap_or_else(|| folder.path().to_owned()),
            _folder: folder,
            has_own_tmp,
            stand_ins: IndexMap::new(),
        })
    }

    fn path(&self, name: &str) -> String {
        self.place.join(name).to_string_lossy().into_owned()
    }

    fn write(&self, name: &str, text: &str) -> Result<String> {
        fs::write(self.path(name), text).map(|()| self.path(name)).map_err(unwritable)
    }

    fn folder_word(&mut self, folder: &Path) -> Result<String> {
        // Yosys as a Python package sees nothing in `/tmp` by that name, and its slang goes up no folder.
        let is_hidden =
            self.has_own_tmp && (folder.starts_with("/tmp") || folder.iter().any(|step| step == ".."));
        if let Some(word) = plain(folder).filter(|_| !is_hidden) {
            return Ok(word.to_owned());
        } else if let Some((word, _)) =
            self.stand_ins.iter().find(|(_, name)| **name == format!("{}/", folder.display()))
        {
            return Ok(word.trim_end_matches('/').to_owned());
        }

        let link = self.path(&format!("d{}", self.stand_ins.len()));
        let target = folder.canonicalize().map_err(unwritable)?;
        let seen = plain(&target).filter(|_| is_hidden && !target.starts_with("/tmp")).map(str::to_owned);
        match self.has_own_tmp {
            true if seen.is_some() => {}
            true => copy_sources(&target, link.as_ref(), COPIED_LEVELS).map_err(unwritable)?,
            #[cfg(unix)]
            false => std::os::unix::fs::symlink(target, &link).map_err(unwritable)?,
            #[cfg(windows)]
            false => std::os::windows::fs::symlink_dir(target, &link).map_err(unwritable)?,
        }
        let link = seen.unwrap_or(link);
        self.stand_ins.insert(format!("{link}/"), format!("{}/", folder.display()));
        Ok(link)
    }

    /// `folder` is the word for its folder, where the files that it names are looked for.
    fn file_word(&mut self, file: &SourceFile, folder: &str) -> Result<String> {
        match (plain(file.path), file.path.file_name().and_then(|name| plain(name.as_ref()))) {
            (Some(word), _) if file.is_verbatim && plain(folder_of(file.path)) == Some(folder) => {
                Ok(word.to_owned())
            }
            (_, Some(name)) if file.is_verbatim && Path::new(folder).join(name).exists() => {
                Ok(format!("{folder}/{name}"))
            }
            _ => {
                let copy = self.write(&format!("f{}.v", self.stand_ins.len()), file.source.text())?;
                self.stand_ins.insert(copy.clone(), file.source.name().to_owned());
                Ok(copy)
            }
        }
    }

    /// The commands that read the sources and elaborate their top.
    fn reading(
        &mut self,
        files: &[SourceFile],
        top: Option<&str>,
        options: &ReadingArgs,
        attempt: &ReadingAttempt,
    ) -> Result<String> {
        if let Some(name) = top.filter(|name| !is_identifier(name)) {
            return Err(Failure::usage(format!("--top takes the plain name of a module, not `{name}`")));
        } else if let Some(folder) = options.include.iter().find(|folder| !folder.is_dir()) {
            return Err(Failure::usage(format!("-I: `{}` is no folder", folder.display())));
        }

        let parameters: IndexMap<&str, String> =
            options.parameter.iter().map(|given| parameter_words(given)).collect::<Result<_>>()?;
        let defines = self.write("defines.v", &define_lines(&options.define)?)?;
        let mut folders: IndexSet<String> =
            options.include.iter().map(|folder| self.folder_word(folder)).collect::<Result<_>>()?;
        let given = String::from_iter(folders.iter().map(|folder| format!(" -I{folder}")));
        let mut sources = Vec::new();
        for (position, file) in files.iter().enumerate() {
            let folder = self.folder_word(folder_of(file.path))?;
            if !attempt.left_out.contains(&position) {
                let is_system_verilog = attempt.system_verilog.contains(&position)
                    || matches!(extension_of(file.path).as_deref(), Some("sv" | "svh"));
                let file = self.file_word(file, &folder)?;
                sources.push(SourceWords { file, folder: folder.clone(), is_system_verilog });
            }
            folders.insert(folder);
            if attempt.looks_above {
                folders.insert(self.folder_word(&folder_of(file.path).join(".."))?);
            }
        }

        let each =
            |option: &str| String::from_iter(folders.iter().map(|folder| format!(" {option}{folder}")));
        let includes = each("-I");
        let library = attempt
            .library()
            .map_or(String::new(), |files| format!("read_verilog -lib -nowb -nooverwrite {files}\n"));
        let mut chosen = top.map_or("-auto-top".to_owned(), |name| format!("-top {name}"));
        let mut script = String::new();
        if attempt.uses_slang {
            script += &format!("{library}read_slang {SLANG_OPTIONS}{includes}{}", each("-y "));
            script.extend(top.map(|name| format!(" --top {name}")));
            script.extend(parameters.iter().map(|(name, word)| format!(" -G {name}={word}")));
            script += &format!(" {defines}");
            script.extend(sources.iter().map(|source| format!(" {}", source.file)));
            script.push('\n');
        } else {
            script += &format!("read_verilog {defines}\n");
            let defer = if attempt.defers { " -defer" } else { "" };
            for SourceWords { file, folder, is_system_verilog } in sources {
                let dialect = if is_system_verilog { " -sv" } else { "" };
                script += &format!("read_verilog{dialect}{defer}{given} -I{folder}{includes} {file}\n");
            }
            script += &format!("{library}verilog_defaults -add{includes}\n");
            for (name, word) in &parameters {
                match top.filter(|_| word.starts_with('"')) {
                    // `hierarchy` takes no text.
                    Some(top) => script += &format!("chparam -set {name} {word} {top}\n"),
                    None => chosen += &format!(" -chparam {name} {word}"),
                }
            }
        }
        script +=
            &format!("blackbox =A:whitebox\nhierarchy -check -purge_lib {chosen}{}\n", each("-libdir "));
        Ok(script)
    }

    /// Writes the script, and gives the arguments that run it.
    pub fn prepare(
        &mut self,
        files: &[SourceFile],
        top: Option<&str>,
        options: &ReadingArgs,
        style: &Style,
        attempt: &ReadingAttempt,
    ) -> Result<Vec<String>> {
        let mut script = self.reading(files, top, options, attempt)?;
        for (name, text) in passes::HELPERS {
            self.write(name, text)?;
        }
        for wire in style.kept_wires.iter().filter(|wire| is_identifier(&wire.replace('*', ""))) {
            script += &passes::keep("", &format!("w:{wire} s:1 %i"));
        }
        script += &passes::script(style, &|name| self.path(name));
        let [netlist, declared, given] =
            ["design.json", "parameters.txt", "instances.v"].map(|name| self.path(name));
        script += &format!(
            "write_json {netlist}\ntee -q -o {declared} chparam -list\ndelete t:$*\nwrite_verilog -noattr {given}\n"
        );
        let script = self.write("script.ys", &script)?;
        Ok(["-q", "-l", &self.path(LOG), "-E", &self.path("design.d"), "-s", &script]
            .map(str::to_owned)
            .into())
    }

    pub fn in_users_names(&self, text: &str) -> String {
        self.stand_ins.iter().fold(text.to_owned(), |text, (stand_in, name)| text.replace(stand_in, name))
    }

    /// What Yosys has written under this name; nothing if it has not.
    pub fn result(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_default()
    }

    /// The files that Yosys read, from the rule that it wrote for make.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let rule = fs::read_to_string(self.path("design.d")).unwrap_or_default().replace("\\ ", "\0");
        let files = rule.split_once(": ").map_or("", |(_, files)| files).split_whitespace();
        files.map(|file| self.in_users_names(&file.replace('\0', " ")).into()).collect()
    }
}
