//! The ways to have Yosys read the sources. The plainest comes first, and each complaint chooses the next.

use std::collections::BTreeSet;

use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::source_place;

use crate::child::ChildExit;

/// The cells of one FPGA family.
struct VendorLibrary {
    /// Where Yosys declares them.
    files: &'static str,
    /// How their names begin.
    prefixes: &'static [&'static str],
}

/// They share some names, so one is read at a time.
const VENDOR_LIBRARIES: [VendorLibrary; 4] = [
    VendorLibrary { files: "+/ice40/cells_sim.v", prefixes: &["SB_", "ICESTORM_"] },
    VendorLibrary { files: "+/ecp5/cells_sim.v +/ecp5/cells_bb.v", prefixes: &["TRELLIS_", "EHX"] },
    VendorLibrary { files: "+/gowin/cells_sim.v", prefixes: &["rPLL", "TLVDS_", "ELVDS_"] },
    VendorLibrary {
        files: "+/xilinx/cells_sim.v +/xilinx/cells_xtra.v",
        prefixes: &["BUFG", "MMCM", "PLLE", "RAMB", "STARTUPE"],
    },
];
/// How `read_verilog` and `read_slang` say it.
const IS_MISSING: [&str; 2] = ["is not part of the design", "unknown module"];

#[derive(Clone, Default, PartialEq, Eq)]
pub struct ReadingAttempt {
    library: Option<usize>,
    tried_libraries: BTreeSet<usize>,
    /// By their positions, the files that are read as SystemVerilog whatever they are called, and those that are not read.
    pub system_verilog: BTreeSet<usize>,
    pub left_out: BTreeSet<usize>,
    /// Modules are elaborated only with the parameters that their instances give them.
    pub defers: bool,
    pub uses_slang: bool,
    /// slang has come first only to save time, so `read_verilog` is still to be tried.
    is_a_shortcut: bool,
    /// Include files are also looked for in the folders above the sources.
    pub looks_above: bool,
}

/// Why Yosys has failed.
#[derive(Clone)]
pub struct Complaint {
    pub place: Option<(String, u32)>,
    pub cause: String,
}

impl VendorLibrary {
    fn seems_to_have(&self, cell: &str) -> bool {
        self.prefixes.iter().any(|prefix| cell.starts_with(prefix))
    }
}

pub fn is_a_vendor_cell(cell: &str) -> bool {
    VENDOR_LIBRARIES.iter().any(|library| library.seems_to_have(cell))
}

impl Complaint {
    /// Yosys writes `FILE:LINE: ERROR: cause` where it knows the place. slang writes `FILE:LINE:COLUMN: error: cause` to the `log`.
    pub fn of(ended: &ChildExit, log: &str) -> Self {
        let from_slang = log.lines().find_map(|line| {
            let (place, cause) = line.split_once(": error:")?;
            Some((place.rsplit_once(':')?.0, cause))
        });
        let from_yosys = || ended.stderr.lines().find_map(|line| line.split_once("ERROR:"));
        let Some((place, cause)) = from_slang.or_else(from_yosys) else {
            return Self { place: None, cause: format!("failed {}", ended.description()) };
        };
        let place = place.trim_end().trim_end_matches(':');
        Self {
            place: source_place(place).map(|(file, line)| (file.to_owned(), line)),
            cause: cause.trim().replace("`\\", "`"),
        }
    }

    /// The first name in it.
    pub fn subject(&self) -> &str {
        let quoted = self.cause.split_once('`').or(self.cause.split_once(" '"));
        quoted.and_then(|(_, rest)| rest.split(['`', '\'']).next()).unwrap_or_default()
    }

    pub fn missing_module(&self) -> Option<&str> {
        IS_MISSING.iter().any(|sign| self.cause.contains(sign)).then(|| self.subject())
    }

    pub fn is_about_syntax(&self) -> bool {
        ["syntax error", "SystemVerilog"].iter().any(|sign| self.cause.contains(sign))
    }

    /// Whether no other way of reading can help.
    pub fn is_final(&self) -> bool {
        self.remedy().is_some() || self.cause.contains("defparam")
    }

    fn remedy(&self) -> Option<&'static str> {
        let remedies = [
            ("include file", "give its folder with -I, or have the project's build make it first"),
            ("undefined macro", "define it with -D, or name the file that does first"),
            ("' not found", "--top takes the name of a module"),
            ("Re-definition of module", "leave out one of the files that define it"),
            (
                "$readmem",
                "run fsmtail in the folder from which that path leads to the file, once it is built",
            ),
        ];
        let missing = self
            .missing_module()
            .map(|_| "name the file that defines it too, or one that declares it `(* blackbox *)`");
        missing.or(remedies.into_iter().find(|(sign, _)| self.cause.contains(sign)).map(|(_, remedy)| remedy))
    }

    /// At `default`, unless it has a place of its own.
    pub fn diagnostic(&self, default: (&str, u32)) -> Diagnostic {
        let (file, line) = self.place.as_ref().map_or(default, |(file, line)| (file, *line));
        let colon = if self.cause.starts_with("failed ") { "" } else { ":" };
        let mut diagnostic = Diagnostic::new(format!("Yosys{colon} {}", self.cause)).at(file, line);
        diagnostic.help = self.remedy().map(str::to_owned);
        diagnostic
    }
}

impl ReadingAttempt {
    pub fn slang_first() -> Self {
        Self { uses_slang: true, is_a_shortcut: true, ..Self::default() }
    }

    pub fn library(&self) -> Option<&'static str> {
        self.library.map(|library| VENDOR_LIBRARIES[library].files)
    }

    /// What to try after a complaint about this `file`, if it is about one. `is_unused` says that the top needs nothing of it.
    pub fn after(&self, complaint: &Complaint, file: Option<usize>, is_unused: bool) -> Option<Self> {
        let mut next = self.clone();
        if let Some(missing) = complaint.missing_module() {
            let is_unlikely = |&library: &usize| !VENDOR_LIBRARIES[library].seems_to_have(missing);
            let library = (0..VENDOR_LIBRARIES.len())
                .filter(|library| !self.tried_libraries.contains(library))
                .min_by_key(is_unlikely)?;
            next.library = Some(library);
            next.tried_libraries.insert(library);
        } else if complaint.cause.contains("include file") && !self.looks_above {
            next.looks_above = true;
        } else if is_unused {
            next.left_out.extend(file);
        } else if self.is_a_shortcut {
            next.uses_slang = false;
            next.is_a_shortcut = false;
        } else if self.uses_slang || complaint.is_final() {
            return None;
        } else if complaint.is_about_syntax() {
            match file.filter(|file| !self.system_verilog.contains(file)) {
                Some(file) => next.system_verilog.extend([file]),
                None => next.uses_slang = true,
            }
        } else if self.defers {
            next.uses_slang = true;
        } else {
            next.defers = true;
        }
        (next != *self).then_some(next)
    }
}
