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
use super::passes::{self, Style};
use crate::args::Reading;
use crate::failure::{Failure, Result};
use crate::paths::extension_of;
use crate::paths::folder_of;

pub struct Workshop {
    _folder: TempDir,
    /// The way to it from the working folder. Yosys as a Python package has a `/tmp` of its own.
    place: PathBuf,
    /// Each stand-in, and the user's name for it.
    stand_ins: IndexMap<String, String>,
}

fn plain(path: &Path) -> Option<&str> {
    let is_plain =
        |c: char| c.is_ascii_alphanumeric() || "_./-".contains(c) || cfg!(windows) && "\\:".contains(c);
    path.to_str().filter(|text| text.chars().all(is_plain) && !text.starts_with('-') && !text.is_empty())
}

/// The relative path to a folder, if it is plain and leads there.
fn way_to(folder: &Path) -> Option<PathBuf> {
    let (here, there) = (std::env::current_dir().ok()?, folder.canonicalize().ok()?);
    let (ups, rest) =
        here.ancestors().enumerate().find_map(|(ups, above)| Some((ups, there.strip_prefix(above).ok()?)))?;
    Some(std::iter::repeat_n(Path::new(".."), ups).chain([rest]).collect::<PathBuf>())
        .filter(|way| plain(way).is_some() && way.is_dir())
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

impl Workshop {
    pub fn new() -> Result<Self> {
        let parent = Some(std::env::temp_dir())
            .filter(|folder| plain(folder).is_some())
            .unwrap_or_else(|| "/tmp".into());
        let folder = tempfile::Builder::new().prefix("fsmtail").tempdir_in(parent).map_err(unwritable)?;
        let place = way_to(folder.path()).unwrap_or_else(|| folder.path().to_owned());
        Ok(Self { _folder: folder, place, stand_ins: IndexMap::new() })
    }

    fn path(&self, name: &str) -> String {
        self.place.join(name).to_string_lossy().into_owned()
    }

    fn write(&self, name: &str, text: &str) -> Result<String> {
        fs::write(self.path(name), text).map(|()| self.path(name)).map_err(unwritable)
    }

    fn folder_word(&mut self, folder: &Path) -> Result<String> {
        if let Some(word) = plain(folder) {
            return Ok(word.to_owned());
        }
        let (link, target) = (
            self.path(&format!("d{}", self.stand_ins.len())),
            std::path::absolute(folder).map_err(unwritable)?,
        );
        #[cfg(unix)]
        std::os::unix::fs::symlink(target, &link).map_err(unwritable)?;
        #[cfg(windows)]
        std::os::windows::fs::symlink_dir(target, &link).map_err(unwritable)?;
        self.stand_ins.insert(format!("{link}/"), format!("{}/", folder.display()));
        Ok(link)
    }

    /// `folder` is the word for its folder, where the files that it names are looked for.
    fn file_word(&mut self, file: &SourceFile, folder: &str) -> Result<String> {
        match (plain(file.path), file.path.file_name().and_then(|name| plain(name.as_ref()))) {
            (Some(word), _) if file.is_verbatim => Ok(word.to_owned()),
            (_, Some(name)) if file.is_verbatim => Ok(format!("{folder}/{name}")),
            _ => {
                let copy = self.write(&format!("f{}.v", self.stand_ins.len()), file.source.text())?;
                self.stand_ins.insert(copy.clone(), file.source.name().to_owned());
                Ok(copy)
            }
        }
    }

    /// Writes the script, and gives the arguments that run it.
    pub fn prepare(
        &mut self,
        files: &[SourceFile],
        top: Option<&str>,
        options: &Reading,
        style: Style,
        vendor_libraries: &str,
    ) -> Result<Vec<String>> {
        let top = match top {
            None => "-auto-top".to_owned(),
            Some(name) if is_identifier(name) => format!("-top {name}"),
            Some(name) => {
                return Err(Failure::usage(format!("--top takes the plain name of a module, not `{name}`")));
            }
        };
        let mut script =
            format!("read_verilog {}\n", self.write("defines.v", &define_lines(&options.define)?)?);
        for folder in &options.include {
            if !folder.is_dir() {
                return Err(Failure::usage(format!("-I: `{}` is no folder", folder.display())));
            }
            script += &format!("verilog_defaults -add -I{}\n", self.folder_word(folder)?);
        }
        let mut libraries = IndexSet::new();
        for file in files {
            let folder = self.folder_word(folder_of(file.path))?;
            let dialect =
                if matches!(extension_of(file.path).as_deref(), Some("sv" | "svh")) { "-sv " } else { "" };
            script += &format!("read_verilog {dialect}-I{folder} {}\n", self.file_word(file, &folder)?);
            libraries.insert(format!(" -libdir {folder}"));
        }
        if !vendor_libraries.is_empty() {
            script += &format!("read_verilog -lib -nowb -nooverwrite {vendor_libraries}\n");
        }
        script += &format!(
            "blackbox =A:whitebox\nhierarchy -check -purge_lib {top}{}\n",
            libraries.into_iter().collect::<String>()
        );
        for (name, text) in passes::HELPERS {
            self.write(name, text)?;
        }
        script += &passes::script(style, &|name| self.path(name));
        let [netlist, declared, given] =
            ["design.json", "parameters.txt", "instances.v"].map(|name| self.path(name));
        script += &format!(
            "write_json {netlist}\ntee -q -o {declared} chparam -list\ndelete t:$*\nwrite_verilog -noattr {given}\n"
        );
        Ok(["-q", "-E", &self.path("design.d"), "-s", &self.write("script.ys", &script)?]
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
