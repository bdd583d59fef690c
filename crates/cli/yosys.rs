//! Has Yosys make a netlist of Verilog sources, with their register names, state codes and hierarchy.

mod models;
mod parameters;
mod passes;
mod script;
mod source_text;
mod tristate;

use std::path::{Path, PathBuf};
use std::process::Command;

use fsmtail_core::{Budget, Error};
use fsmtail_formats::netlist::{Model, source_place};
use fsmtail_formats::{Diagnostic, Source, json};

use self::parameters::Parameters;
pub use self::passes::Style;
use self::script::Workshop;
use crate::args::Reading;
use crate::child::{self, Ended};
use crate::failure::{Failure, Result};
use crate::interrupt::Hold;
use crate::paths::extension_of;

const BY_HAND: &str = "yosys -p 'synth -nofsm -top TOP; dffunmap; write_blif -cname design.blif' SOURCES";
const MAX_STDOUT_BYTES: usize = 64 << 20;
/// Where Yosys declares the cells of each family. They share some names, so one is tried at a time.
const VENDOR_LIBRARIES: [&str; 4] = [
    "+/ice40/cells_sim.v",
    "+/ecp5/cells_sim.v +/ecp5/cells_bb.v",
    "+/gowin/cells_sim.v",
    "+/xilinx/cells_sim.v +/xilinx/cells_xtra.v",
];
const IS_MISSING: &str = "is not part of the design";

pub struct SourceFile<'a> {
    pub path: &'a Path,
    pub source: &'a Source,
    /// Yosys can read the file itself, and will find the same text.
    pub is_verbatim: bool,
}

pub struct Elaborated {
    /// The top first.
    pub models: Vec<Model>,
    pub files: Vec<PathBuf>,
    /// The memories that have become flip-flops.
    pub mapped_memories: Vec<String>,
}

/// A table or a netlist is one whatever it is called, and Verilog is so under any name.
pub fn is_verilog(source: &Source) -> bool {
    let is_named_so = matches!(
        extension_of(Path::new(source.name())).as_deref(),
        Some("v" | "sv" | "vh" | "svh" | "vlog" | "verilog")
    );
    let is_ours = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [".i", width, ..] => width.parse::<usize>().is_ok(),
        [".model" | ".names" | ".inputs" | ".outputs", name, ..] => !name.starts_with('('),
        _ => false,
    };
    !source.text().lines().any(is_ours) && (is_named_so || source.text().contains("endmodule"))
}

/// The design under `top`, or else under the module that Yosys takes for the top.
pub fn elaborate(
    files: &[SourceFile],
    top: Option<&str>,
    options: &Reading,
    style: Style,
    budget: &Budget,
) -> Result<Elaborated> {
    let (program, first) = (find_program(options, files[0].source.name())?, files[0].source.name());
    let _hold = Hold::new();
    let mut workshop = Workshop::new()?;
    let mut run = |libraries: &str| -> Result<Ended> {
        let arguments = workshop.prepare(files, top, options, style, libraries)?;
        let ended = child::run(Command::new(&program).args(arguments), "", MAX_STDOUT_BYTES, budget)
            .map_err(|error| Failure::usage(format!("`{}` did not start: {error}", program.display())))?
            .ok_or_else(|| Failure::from(Error::Timeout).during(&format!("Yosys was reading `{first}`")))?;
        Ok(Ended { stderr: workshop.in_users_names(&ended.stderr), ..ended })
    };
    let mut ended = run("")?;
    for libraries in VENDOR_LIBRARIES {
        let Some(missing) = missing_module(&ended) else { break };
        let with_library = run(libraries)?;
        if missing_module(&with_library) != Some(missing) {
            ended = with_library;
        }
    }
    if !ended.status.success() && style.uses_abc && ended.stderr.contains("ABC") {
        log::info!("Yosys cannot run ABC, and reads the sources again without it");
        return elaborate(files, top, options, Style { uses_abc: false, ..style }, budget);
    } else if !ended.status.success() {
        return Err(complaint(&ended, first).into());
    }
    for line in ended.stderr.lines() {
        log::info!("Yosys: {}", line.replace(char::is_control, " "));
    }
    let netlist = workshop.result("design.json");
    if netlist.is_empty() {
        return Err(Diagnostic::new(format!("`{}` wrote no netlist", program.display())).at(first, 0).into());
    }
    let memories = String::from_utf8_lossy(&workshop.result("memories.txt")).into_owned();
    Ok(Elaborated {
        models: models_of(&netlist, &workshop, style, first)?,
        files: workshop.files_read(),
        mapped_memories: memories
            .lines()
            .filter_map(|line| Some(line.rsplit_once('/')?.1.to_owned()))
            .collect(),
    })
}

fn models_of(netlist: &[u8], workshop: &Workshop, style: Style, first_file: &str) -> Result<Vec<Model>> {
    let users_name = |file: &str| {
        let file = workshop.in_users_names(file);
        file.strip_prefix("./").unwrap_or(&file).to_owned()
    };
    let mut models = json::read(first_file, netlist).map_err(|mut fault| {
        fault.file = fault.file.as_deref().map(users_name);
        fault
    })?;
    models.retain(|model| !tristate::CELLS.contains(&model.name.as_str()));
    if models.is_empty() {
        return Err(Diagnostic::new("the sources define no module that has logic").at(first_file, 0).into());
    }
    let [declared, given] = ["parameters.txt", "instances.v"]
        .map(|name| String::from_utf8_lossy(&workshop.result(name)).into_owned());
    let parameters = Parameters::of(&declared, &given);
    let text_of = |file: &str| String::from_utf8_lossy(&std::fs::read(file).unwrap_or_default()).into_owned();
    for model in &mut models {
        if let Some(line) = tristate::misread_line(model, &text_of) {
            let fault =
                Diagnostic::new("Yosys reads `notif0` as `notif1`").at(&users_name(&model.file), line);
            return Err(fault.help("write it as `assign y = enable ? 1'bz : ~a;`").into());
        }
        parameters.restore(model, &text_of);
    }
    for model in models.iter_mut().filter(|_| style.keeps_memories) {
        // Yosys makes `x` of a net that nothing drives.
        model.elements.retain(|element| element.part.output() != Some(json::UNDEFINED_NET));
    }
    models::rename(&mut models);
    models::rename_files(&mut models, &users_name);
    models.iter_mut().for_each(|model| tristate::lower(model, style.keeps_enables));
    Ok(models)
}

fn find_program(options: &Reading, file: &str) -> Result<PathBuf> {
    match &options.yosys {
        Some(path) => which::which(path)
            .map_err(|_| Failure::usage(format!("--yosys: cannot find the program `{}`", path.display()))),
        None => which::which("yosys").map_err(|_| {
            let help = format!(
                "install it, as with `apt install yosys`, or give --yosys PATH; or make BLIF elsewhere:\n      {BY_HAND}"
            );
            Diagnostic::new("Verilog is read through Yosys, and there is no `yosys` on the path").at(file, 0).help(help).into()
        }),
    }
}

/// The name of the module for want of which Yosys has failed.
fn missing_module(ended: &Ended) -> Option<&str> {
    let line =
        ended.stderr.lines().rfind(|line| line.contains(IS_MISSING)).filter(|_| !ended.status.success())?;
    line.split(['`', '\'']).nth(1)
}

/// Yosys writes `FILE:LINE: ERROR: cause` where it knows the place.
fn complaint(ended: &Ended, first_file: &str) -> Diagnostic {
    let Some((place, cause)) = ended.stderr.lines().rev().find_map(|line| line.split_once("ERROR:")) else {
        return Diagnostic::new(format!("Yosys failed {}", ended.epitaph())).at(first_file, 0);
    };
    let (file, line) = source_place(place.trim_end().trim_end_matches(':')).unwrap_or((first_file, 0));
    let diagnostic = Diagnostic::new(format!("Yosys: {}", cause.trim().replace("`\\", "`"))).at(file, line);
    let remedies = [
        (IS_MISSING, "name the file that defines it too, or one that declares it `(* blackbox *)`"),
        ("include file", "give its folder with -I"),
        ("undefined macro", "define it with -D, or name the file that does first"),
        ("' not found", "--top takes the name of a module"),
    ];
    match remedies.into_iter().find(|(sign, _)| cause.contains(sign)) {
        Some((_, remedy)) => diagnostic.help(remedy),
        None => diagnostic,
    }
}
