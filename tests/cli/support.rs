//! A scratch folder to run commands in, and checks on how they end.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use fsmtail_bench::generators::Family;
use fsmtail_formats::{Table, kiss2};
use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_fsmtail");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Removed when the test ends. It starts with a copy of the example designs.
pub struct Scratch(TempDir);

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        for design in fs::read_dir(Path::new(ROOT).join("benchmarks/designs")).unwrap().flatten() {
            fs::copy(design.path(), scratch.0.path().join(design.file_name())).unwrap();
        }
        scratch
    }

    /// With a copy of the inputs in `tests/cases` too.
    pub fn with_cases() -> Self {
        let scratch = Self::new();
        scratch.ok(&format!("cp -r {ROOT}/tests/cases/* ."));
        scratch
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let scratch = Self::new();
        scratch.write(name, contents);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<String> = fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// A shell script, in which `fsmtail` is the binary under test.
    pub fn command(&self, script: &str) -> Command {
        let path =
            format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("bash");
        command
            .args(["-e", "-c", script])
            .current_dir(self.0.path())
            .env("PATH", path)
            .env_remove("RUST_LOG")
            .stdin(Stdio::null());
        command
    }

    pub fn sh(&self, script: &str) -> Ended {
        let output = self.command(script).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ended { code: output.status.code(), stdout, stderr }
    }

    /// Runs a script that must succeed.
    #[track_caller]
    pub fn ok(&self, script: &str) -> Ended {
        self.sh(script).exits(0)
    }

    /// Has ABC simulate two netlists side by side after a cycle of `rst_n`. Its proof would take minutes.
    #[track_caller]
    pub fn assert_alike_after_reset(&self, old: &str, new: &str) {
        for (side, file) in [("old", old), ("new", new)] {
            self.ok(&format!(
                "yosys -q -p 'read_blif -wideports {file}; hierarchy -auto-top; flatten; sim -clock clk -resetn rst_n -n 1 -w; \
                 delete -input w:rst_n; setundef -undriven -one; techmap; opt_clean -purge; write_blif {side}.flat.blif'"
            ));
        }
        self.ok("berkeley-abc -q 'miter old.flat.blif new.flat.blif; zero; strash; sim -F 3000 -W 8'")
            .prints("did not assert");
    }

    /// The report of `fsmtail ARGUMENTS`, which must succeed.
    #[track_caller]
    pub fn report(&self, arguments: &str) -> Value {
        self.ok(&format!("fsmtail {arguments} --report report.json"));
        self.json("report.json")
    }

    /// The proved minimum of `fsmtail ARGUMENTS`.
    #[track_caller]
    pub fn minimum(&self, arguments: &str) -> u64 {
        let report = self.report(arguments);
        assert_eq!(report["optimal"], true, "{arguments}");
        report["states_after"].as_u64().unwrap()
    }
}

impl Ended {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no `{text}` in: {}", self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no `{text}` in: {}", self.stdout);
        self
    }
}

pub fn text_of(tables: impl IntoIterator<Item = Table>) -> String {
    tables.into_iter().map(|table| kiss2::write(&table)).collect()
}

pub fn generated(family: Family, heads: usize, tails: usize, seed: u64) -> String {
    text_of(family.generate(heads, tails, seed).map(|machine| machine.to_table()))
}

/// Whether a test can run. If not it says so, past the test harness's capture, or fails under CI.
/// With `FSMTAIL_NO_TOOLS`, every outside tool counts as missing.
fn is_available(what: &str, is_installed: bool) -> bool {
    let is_present = is_installed && std::env::var_os("FSMTAIL_NO_TOOLS").is_none();
    if !is_present {
        assert!(std::env::var_os("CI").is_none(), "{what} is missing, and CI is set");
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        std::io::stderr().write_all(format!("SKIPPED {test}: {what} is missing\n").as_bytes()).unwrap();
    }
    is_present
}

pub fn has_tools(tools: &[&str]) -> bool {
    tools.iter().all(|tool| is_available(tool, which::which(tool).is_ok()))
}

pub fn has_python_package(name: &str) -> bool {
    let import = Command::new("python3").args(["-c", &format!("import {name}")]).output();
    is_available(&format!("the Python package {name}"), import.is_ok_and(|ended| ended.status.success()))
}

/// The folder of reference data and independent checkers beside the checkout.
pub fn reference_folder() -> Option<String> {
    let folder = format!("{ROOT}/../shared");
    (is_available("../shared", Path::new(&folder).join("tools/suite.py").exists()) && has_tools(&["python3"]))
        .then_some(folder)
}
