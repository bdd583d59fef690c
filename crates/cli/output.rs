//! Writes results so that files appear whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::NamedTempFile;

use crate::failure::{Failure, Result};
use crate::interrupt::{self, Hold};
use crate::paths::folder_of;

const MAX_LINKS: usize = 40;

/// Where one result goes.
#[derive(PartialEq, Eq)]
pub enum Destination {
    Stdout,
    /// A device, pipe or open descriptor, which renaming would replace rather than write to.
    Stream(PathBuf),
    /// A regular file, old or new, with links followed.
    File(PathBuf),
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::usage(format!("{}: cannot write it: {cause}", path.display()))
}

impl Destination {
    /// Finds what can be wrong with a path before any time is spent on the result.
    pub fn of(path: Option<&Path>, inputs: &[PathBuf]) -> Result<Self> {
        let Some(given) = path.filter(|&path| path != Path::new("-")) else { return Ok(Self::Stdout) };
        let existing = fs::metadata(given).ok();
        if existing.as_ref().is_some_and(fs::Metadata::is_dir)
            || given.as_os_str().as_encoded_bytes().ends_with(b"/")
        {
            return Err(cannot_write(given, "it is a folder"));
        }
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self::Stream(given.to_owned()));
        }
        if let Some(file) = existing.and_then(|_| Handle::from_path(given).ok()) {
            let opened = inputs.iter().filter(|input| input.is_file()).map(Handle::from_path);
            if opened.chain([Handle::stdin()]).flatten().any(|input| input == file) {
                return Err(
                    cannot_write(given, "it is also an input").help("write to another file, and rename that")
                );
            }
            if Handle::stdout().is_ok_and(|stdout| stdout == file) {
                return Ok(Self::Stdout);
            }
        }

        let mut path = given.to_owned();
        for _ in 0..MAX_LINKS {
            let folder = folder_of(&path).canonicalize().map_err(|error| cannot_write(given, error))?;
            if folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev")) {
                return Ok(Self::Stream(given.to_owned()));
            }
            match fs::read_link(&path) {
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Self::File(folder.join(path.file_name().unwrap_or_default()))),
            }
        }
        Err(cannot_write(given, "too many levels of symbolic links"))
    }

    /// Fails if two results would end up in one file.
    pub fn require_distinct<'a>(destinations: impl IntoIterator<Item = &'a Self>) -> Result<()> {
        let all: Vec<&Self> = destinations.into_iter().collect();
        match all.iter().enumerate().find(|(position, destination)| all[..*position].contains(destination)) {
            Some((_, Self::File(path))) => Err(cannot_write(path, "two outputs go to this file")),
            Some((_, Self::Stdout)) => {
                Err(Failure::usage("two outputs go to standard output").help("name a file with -o"))
            }
            _ => Ok(()),
        }
    }
}

/// Writes all results. No file is replaced until every one is complete.
pub fn write_all(results: &[(&Destination, impl AsRef<[u8]>)]) -> Result<()> {
    let mut files = Vec::new();
    for (destination, text) in results {
        let text = text.as_ref();
        let (path, written) = match destination {
            Destination::File(path) => {
                files.push((path, text));
                continue;
            }
            Destination::Stdout => {
                let mut stdout = io::stdout().lock();
                (Path::new("standard output"), stdout.write_all(text).and_then(|()| stdout.flush()))
            }
            Destination::Stream(path) => (
                path.as_path(),
                OpenOptions::new().append(true).open(path).and_then(|mut stream| stream.write_all(text)),
            ),
        };
        match written {
            #[cfg(unix)]
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                interrupt::end_by(signal_hook::consts::SIGPIPE)
            }
            other => other.map_err(|error| cannot_write(path, error))?,
        }
    }
    if files.is_empty() {
        return Ok(());
    }

    let hold = Hold::new();
    let stage = |&(path, text): &(&PathBuf, &[u8])| {
        stage(path, text).map_err(|error| cannot_write(path, error.kind()))
    };
    let staged = files.iter().map(stage).collect::<Result<Vec<_>>>()?;
    if !hold.is_interrupted() {
        for (file, (path, _)) in staged.into_iter().zip(files) {
            file.persist(path).map_err(|failed| cannot_write(path, failed.error))?;
        }
    }
    Ok(())
}

/// A complete copy beside `path`, with the permissions that `path` has or would get.
fn stage(path: &Path, text: &[u8]) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = builder.prefix(".fsmtail-").tempfile_in(path.parent().unwrap_or(Path::new(".")))?;
    if let Ok(existing) = fs::metadata(path) {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.write_all(text)?;
    Ok(file)
}

pub fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .map_err(|error| Failure::usage(format!("{}: cannot make this folder: {error}", folder.display())))
}
