//! Links the binary statically where the system has a static glibc.
//!
//! Most runs take about a millisecond, and loading shared libraries would nearly double that. The
//! `crt-static` target feature does the same, but a package cannot set it for `cargo install`, and
//! it fails where there is no static library. Set `FSMTAIL_DYNAMIC` to link in the usual way.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// rustc asks for these by name. Linker scripts of the same names hand it the archives instead.
const LIBRARIES: [&str; 7] = ["c", "gcc_s", "m", "dl", "pthread", "rt", "util"];
const ARCHIVES: &str = "GROUP ( libc.a libgcc_eh.a libgcc.a libm.a )";
/// Uses what is most likely to break: threads, unwinding and the maths library.
const PROBE: &str = "fn main() {
    let thread = std::thread::spawn(|| assert!((std::env::args().count() as f64).powf(0.3) < 0.0));
    assert!(thread.join().is_err());
}";

fn main() {
    println!("cargo::rerun-if-changed=crates/cli/build.rs");
    println!("cargo::rerun-if-env-changed=FSMTAIL_DYNAMIC");
    let variable = |name| env::var(name).unwrap_or_default();
    let is_plain_native_build = variable("TARGET") == variable("HOST")
        && variable("TARGET").ends_with("linux-gnu")
        && variable("PROFILE") == "release"
        && ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_LINKER", "FSMTAIL_DYNAMIC"]
            .iter()
            .all(|name| variable(name).is_empty());
    let folder = PathBuf::from(variable("OUT_DIR"));
    let arguments = [format!("-L{}", folder.display()), "-static".to_owned(), "-no-pie".to_owned()];
    if is_plain_native_build && probe_runs(&folder, &variable("RUSTC"), &arguments).unwrap_or(false) {
        for argument in arguments {
            println!("cargo::rustc-link-arg-bins={argument}");
        }
    }
}

fn probe_runs(folder: &Path, rustc: &str, arguments: &[String]) -> std::io::Result<bool> {
    for library in LIBRARIES {
        fs::write(folder.join(format!("lib{library}.so")), ARCHIVES)?;
    }
    fs::write(folder.join("probe.rs"), PROBE)?;
    let flags = arguments.iter().map(|argument| format!("-Clink-arg={argument}"));
    let built = Command::new(rustc).current_dir(folder).arg("probe.rs").args(flags).output()?;
    Ok(built.status.success() && Command::new(folder.join("probe")).output()?.status.success())
}
