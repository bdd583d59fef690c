//! File lists as simulators take them: paths, include folders, macros, and further lists.

use std::path::{Path, PathBuf};

use fsmtail_formats::{Diagnostic, Source};

use crate::paths::{extension_of, folder_of};

/// The options that take a word, and mean nothing here.
const IGNORED_WITH_A_WORD: [&str; 7] = ["-timescale", "--timescale", "-work", "-L", "-l", "-o", "--Mdir"];

pub enum Entry {
    Source(PathBuf),
    /// With whether its paths are relative to its own folder.
    List(PathBuf, bool),
    Include(PathBuf),
    Define(String),
    Parameter(String),
    Top(String),
    /// An option of some other tool.
    Unknown(String),
}

pub fn is_list(path: &Path) -> bool {
    extension_of(path).as_deref() == Some("f")
}

/// Each with its line. A path is looked for from the working folder and from the list's, the latter first if `is_local`.
pub fn entries(list: &Source, path: &Path, is_local: bool) -> Result<Vec<(Entry, u32)>, Diagnostic> {
    let folders = if is_local { [folder_of(path), Path::new("")] } else { [Path::new(""), folder_of(path)] };
    let mut words = words(list)?.into_iter();
    let mut entries = Vec::new();
    while let Some((word, line)) = words.next() {
        let refuse = |cause: String| Diagnostic::new(cause).at(list.name(), line);
        let find = |name: &str, kind: &str| {
            find_path(name, kind, folders).map_err(|fault| fault.at(list.name(), line))
        };
        let mut argument = |attached: &str| match attached {
            "" => words
                .next()
                .map(|(next, _)| next)
                .ok_or_else(|| refuse(format!("`{word}` needs a word after it"))),
            _ => Ok(attached.to_owned()),
        };
        let pieces = |prefix: &str| {
            word.strip_prefix(prefix)
                .into_iter()
                .flat_map(|rest| rest.split('+'))
                .filter(|piece| !piece.is_empty())
        };
        for folder in pieces("+incdir+") {
            entries.push((Entry::Include(find(folder, "folder")?), line));
        }
        entries.extend(pieces("+define+").map(|define| (Entry::Define(define.to_owned()), line)));
        let entry = match (word.as_str(), word.split_at_checked(2)) {
            _ if ["+incdir+", "+define+", "+libext+"].iter().any(|prefix| word.starts_with(prefix)) => {
                continue;
            }
            ("-f" | "-F", _) => Entry::List(find(&argument("")?, "file")?, word == "-F"),
            ("-v", _) => Entry::Source(find(&argument("")?, "file")?),
            ("-y" | "-incdir", _) => Entry::Include(find(&argument("")?, "folder")?),
            ("-top" | "--top" | "--top-module", _) => Entry::Top(argument("")?),
            (_, Some(("-I", rest))) => Entry::Include(find(&argument(rest)?, "folder")?),
            (_, Some(("-D", rest))) => Entry::Define(argument(rest)?),
            (_, Some(("-G", rest))) => Entry::Parameter(argument(rest)?),
            (option, _) if IGNORED_WITH_A_WORD.contains(&option) => {
                Entry::Unknown(format!("{word} {}", argument("")?))
            }
            _ if word.starts_with(['-', '+']) => Entry::Unknown(word.clone()),
            _ => Entry::Source(find(&word, "file")?),
        };
        entries.push((entry, line));
    }
    Ok(entries)
}

/// A `"file"` or a `"folder"`. The list may have been written on Windows.
fn find_path(name: &str, kind: &str, folders: [&Path; 2]) -> Result<PathBuf, Diagnostic> {
    let spellings = [name.to_owned(), name.replace('\\', "/")];
    let mut paths = spellings.iter().flat_map(|name| folders.map(|folder| folder.join(name)));
    paths.find(|path| if kind == "folder" { path.is_dir() } else { path.is_file() }).ok_or_else(|| {
        Diagnostic::new(format!("there is no {kind} `{name}`"))
            .help("it was looked for from the working folder, and from that of the list")
            .suggesting(name, neighbours(name))
    })
}

/// The paths beside one that does not exist.
fn neighbours(name: &str) -> Vec<String> {
    let beside = std::fs::read_dir(folder_of(Path::new(name))).into_iter().flatten().flatten();
    beside
        .map(|entry| Path::new(name).with_file_name(entry.file_name()).to_string_lossy().into_owned())
        .collect()
}

/// Each with its line, and with its variables filled in. Quotes hold a word together, and stay only in a value.
fn words(list: &Source) -> Result<Vec<(String, u32)>, Diagnostic> {
    let mut rest = list.text();
    let mut line = 1;
    let mut words = Vec::new();
    while let Some(first) = rest.chars().next() {
        let refuse = |cause: String| Diagnostic::new(cause).at(list.name(), line);
        let length = if first.is_whitespace() {
            first.len_utf8()
        } else if first == '#' || rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            comment.find("*/").ok_or_else(|| refuse("this comment has no end".to_owned()))? + 4
        } else {
            let mut is_quoted = false;
            let ends = |c: char| {
                is_quoted ^= c == '"';
                c == '\n' || c.is_whitespace() && !is_quoted
            };
            let word = &rest[..rest.find(ends).unwrap_or(rest.len())];
            let (name, value) =
                word.split_at(word.find('=').filter(|_| word.starts_with(['+', '-'])).unwrap_or(word.len()));
            let text = with_variables(&name.replace('"', ""))
                .map_err(|name| refuse(format!("the variable `{name}` is not set")))?
                + value;
            let text = text.trim_end_matches('\\');
            if !text.is_empty() {
                words.push((text.to_owned(), line));
            }
            word.len()
        };
        line += rest[..length].matches('\n').count() as u32;
        rest = &rest[length..];
    }
    Ok(words)
}

/// Fills in `$NAME`, `${NAME}` and `$(NAME)` from the environment, or gives the name that it lacks.
fn with_variables(word: &str) -> Result<String, String> {
    let mut pieces = word.split('$');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let bracketed = piece.strip_prefix(['{', '(']).and_then(|piece| piece.split_once(['}', ')']));
        let bare =
            || piece.split_at(piece.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(piece.len()));
        let (name, rest) = bracketed.unwrap_or_else(bare);
        text += &(std::env::var(name).map_err(|_| name.to_owned())? + rest);
    }
    Ok(text)
}
