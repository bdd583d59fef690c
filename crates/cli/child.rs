//! Runs another program under the budget, and leaves nothing of it behind.

use std::io::{self, BufWriter, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use fsmtail_core::Budget;

use crate::interrupt::Hold;

const POLL_INTERVAL: Duration = Duration::from_millis(2);
const MAX_STDERR_BYTES: usize = 64 << 10;
const MAX_MESSAGE_BYTES: usize = 400;

pub struct ChildExit {
    pub status: ExitStatus,
    /// Its start.
    pub stdout: Vec<u8>,
    /// Its end.
    pub stderr: String,
}

impl ChildExit {
    /// Its status and the end of its standard error on one line, for a message.
    pub fn description(&self) -> String {
        let start = self.stderr.ceil_char_boundary(self.stderr.len().saturating_sub(MAX_MESSAGE_BYTES));
        let text = self.stderr[start..].replace(char::is_control, " ");
        match text.split_whitespace().collect::<Vec<_>>().join(" ") {
            words if words.is_empty() => format!("({})", self.status),
            words => format!("({}), and said `{words}`", self.status),
        }
    }
}

/// Gives the program `input`, and keeps up to `most` bytes of its output.
/// `None` if the deadline or a signal came first.
pub fn run(
    command: &mut Command,
    input: impl std::fmt::Display + Send + 'static,
    most: usize,
    budget: &Budget,
) -> io::Result<Option<ChildExit>> {
    let hold = Hold::new();
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let stdin = child.stdin.take().expect("it is piped");
    let stdout = child.stdout.take().expect("it is piped");
    let stderr = child.stderr.take().expect("it is piped");

    // No thread is waited for unless it is done: a pipe can outlive the process group.
    std::thread::spawn(move || write!(BufWriter::new(stdin), "{input}"));
    let reader = std::thread::spawn(move || {
        let mut answer = Vec::new();
        stdout.take(most as u64).read_to_end(&mut answer).map(|_| answer)
    });
    let listener = std::thread::spawn(move || end_of(stderr));
    let mut status = None;
    while status.is_none() || !reader.is_finished() || !listener.is_finished() {
        if budget.is_spent() || hold.is_interrupted() {
            kill_group(&mut child);
            return Ok(None);
        }
        std::thread::sleep(POLL_INTERVAL);
        if status.is_none()
            && let Ok(Some(ended)) = child.try_wait()
        {
            status = Some(ended);
            kill_group(&mut child);
        }
    }
    Ok(Some(ChildExit {
        status: status.unwrap_or_default(),
        stdout: reader.join().ok().and_then(Result::ok).unwrap_or_default(),
        stderr: listener.join().unwrap_or_default(),
    }))
}

/// Stops the program, and whatever a wrapper script has started.
fn kill_group(child: &mut Child) {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::KILL,
    );
    let _ = child.kill();
    let _ = child.wait();
}

fn end_of(mut pipe: impl Read) -> String {
    let mut kept = Vec::new();
    let mut chunk = [0; 4096];
    while let Ok(length @ 1..) = pipe.read(&mut chunk) {
        kept.extend(&chunk[..length]);
        kept.drain(..kept.len().saturating_sub(MAX_STDERR_BYTES));
    }
    String::from_utf8_lossy(&kept).into_owned()
}
