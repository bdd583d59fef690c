//! Runs one process, and measures it from start to exit.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use wait4::Wait4;

/// A tool that keeps its own deadline gets this long to write what it has.
const GRACE: Duration = Duration::from_secs(1);
const LONGEST_REPEATED_SECONDS: f64 = 1.0;

#[derive(Clone, Copy)]
pub struct Usage {
    pub seconds: f64,
    /// Linux counts the harness's own few MiB as the least that a child can have.
    pub peak_mib: f64,
}

impl Usage {
    pub fn is_quick(self) -> bool {
        self.seconds < LONGEST_REPEATED_SECONDS
    }
}

pub struct Runner {
    pub fsmtail: PathBuf,
    pub timeout: Duration,
    runs: usize,
    folder: TempDir,
}

impl Runner {
    pub fn new(fsmtail: &Path, timeout: Duration, runs: usize) -> Result<Self> {
        let runner = Self { fsmtail: PathBuf::new(), timeout, runs, folder: tempfile::tempdir()? };
        Ok(Self { fsmtail: runner.install(fsmtail, "fsmtail")?, ..runner })
    }

    /// A copy of `program`, as installing makes. How a linker happened to write the file changes
    /// the time to start it by a tenth.
    pub fn install(&self, program: &Path, name: &str) -> Result<PathBuf> {
        let copy = self.folder().join(name);
        fs::copy(program, &copy).with_context(|| program.display().to_string())?;
        Ok(copy)
    }

    /// The working folder of every process.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The text of a file that a process left, which is then removed so that it cannot be read twice.
    pub fn take(&self, name: &str) -> Option<String> {
        let path = self.folder().join(name);
        fs::read_to_string(&path).ok().filter(|_| fs::remove_file(&path).is_ok())
    }

    /// Runs `command` with its output in the file `stdout`. `None` if it fails or is stopped.
    pub fn once(&self, command: &mut Command) -> Result<Option<Usage>> {
        let stdout = File::create(self.folder().join("stdout"))?;
        command.current_dir(self.folder()).stdin(Stdio::null()).stdout(stdout).stderr(Stdio::null());
        let (sender, receiver) = mpsc::channel::<Pid>();
        let patience = self.timeout + GRACE;
        let guard = std::thread::spawn(move || {
            let Ok(pid) = receiver.recv() else { return };
            limit_memory(pid);
            if receiver.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout) {
                let _ = kill_process(pid, Signal::KILL);
            }
        });
        let started = Instant::now();
        let mut child =
            command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))?;
        sender.send(Pid::from_child(&child))?;
        let ended = child.wait4()?;
        let usage = Usage {
            seconds: started.elapsed().as_secs_f64(),
            peak_mib: ended.rusage.maxrss as f64 / f64::from(1 << 20),
        };
        drop(sender);
        let _ = guard.join();
        Ok(ended.status.success().then_some(usage))
    }

    /// The run with the median time. `result` is removed before each, so that none pays for replacing it.
    pub fn median(&self, command: &mut Command, result: &str) -> Result<Option<Usage>> {
        let mut runs: Vec<Usage> = Vec::new();
        while runs.last().is_none_or(|last| runs.len() < self.runs && last.is_quick()) {
            let _ = fs::remove_file(self.folder().join(result));
            let Some(usage) = self.once(command)? else { return Ok(None) };
            runs.push(usage);
        }
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Ok(Some(runs[runs.len() / 2]))
    }
}

/// Keeps a peer that explodes from taking the machine with it.
fn limit_memory(pid: Pid) {
    #[cfg(target_os = "linux")]
    {
        use rustix::process::{Resource, Rlimit, prlimit};
        let bytes = Some(8 << 30);
        let _ = prlimit(Some(pid), Resource::As, Rlimit { current: bytes, maximum: bytes });
    }
}
