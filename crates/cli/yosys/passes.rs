//! What Yosys does between reading the sources and writing their netlist.

use fsmtail_formats::json::REGISTER_MARK;
use fsmtail_formats::netlist::PINNING_ATTRIBUTES;

/// The files that the passes read, with their text.
pub const HELPERS: [(&str, &str); 2] =
    [("cells.v", include_str!("cells.v")), ("floating.v", include_str!("floating.v"))];

/// How much of the source's form the netlist keeps.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Style {
    /// Memories and undriven nets stay as they are, which only Verilog can say.
    pub keeps_memories: bool,
    /// Enables and synchronous resets stay in their flip-flops. A simulator takes an unknown one as off,
    /// and could not do so as a gate.
    pub keeps_enables: bool,
    /// The gates are those of `synth`, ABC included. Which unknowns cancel depends on their form.
    pub uses_abc: bool,
    /// For a scan: a register that may be a machine keeps all its bits, and a net with no driver stays so.
    /// A RAM of over 256 words and a ROM of over 1,024 are boxes.
    pub keeps_machines: bool,
    /// The wires that Yosys must not drop, with `*` as a wildcard.
    pub kept_wires: Vec<String>,
}

/// `path` gives the place of a file in the scratch folder.
pub fn script(style: &Style, path: &dyn Fn(&str) -> String) -> String {
    [keep_boxes(), keep_pads(path), keep_floating(style, path), mark_registers(), synthesis(style, path)]
        .concat()
}

/// The reader knows a `keep` that is ours by the second attribute.
pub fn keep(option: &str, selection: &str) -> String {
    let own = if option.is_empty() { "a:keep" } else { "=A:keep" };
    format!("setattr {option} -set keep 1 -set fsmtail_keep 1 {selection} {own} %d\n")
}

/// Yosys would drop a box that nothing reads.
fn keep_boxes() -> String {
    keep("-mod", "=A:blackbox =A:keep_hierarchy %u") + &keep("", "a:keep_hierarchy")
}

/// Yosys makes one net of the two sides of an assignment. That forgets which drives which on a net with
/// other drivers, and makes a constant of a pad that is assigned `z`. An output may have other drivers too,
/// so an assignment that reads one stays until it is known whether that output floats.
fn keep_pads(path: &dyn Fn(&str) -> String) -> String {
    format!(
        "select -set instances t:* t:$* %d t:$paramod* %u\n\
         select -set pads @instances %ci1 @instances %co1 %i w:* %i i:* o:* %i %u\n\
         read_verilog {}\n\
         insbuf -buf fsmtail_assign A Y\n\
         techmap -map {} t:fsmtail_assign @pads %ci1 %d o:* %co1 %d\n",
        path("cells.v"),
        path("floating.v")
    )
}

/// This comes before any simplification, which could make a constant of one of a bus's drivers.
fn keep_floating(style: &Style, path: &dyn Fn(&str) -> String) -> String {
    // A simulator takes the arms of a `case` in their order, whatever it is told of them.
    let (by_priority, machines) = if style.keeps_machines {
        ("attrmap -remove parallel_case\n", keep_machines())
    } else {
        ("", String::new())
    };
    let rules = path("floating.v");
    let multiplexers = "t:$mux t:$pmux %u";
    format!(
        "{by_priority}proc -noopt\n\
         techmap -map {rules} {multiplexers}\n\
         techmap -D EVERY -map {rules} t:fsmtail_switch %co*:+fsmtail_switch,$mux,$pmux[A,B,Y] {multiplexers} %i\n\
         select -set floating @instances %co1 t:fsmtail_switch %u %co*:+fsmtail_switch,fsmtail_assign[A,B,Y]\n\
         techmap -map {rules} t:fsmtail_assign @pads %ci1 %d @floating %d\n\
         {machines}opt_expr -keepdc\n"
    )
}

/// Those that are compared with something, or named like a machine. The comparisons are still as the source has them.
fn keep_machines() -> String {
    format!(
        "select -set tested t:$eq t:$ne t:$eqx t:$nex %% %ci1 w:*state* w:*State* w:*STATE* w:*fsm* %% w:* %i %a\n{}",
        keep("", "t:$*dff* %co1:+[Q] @tested %i")
    )
}

/// Yosys knows no attribute but `keep`, and would merge or drop a register that has another.
fn mark_registers() -> String {
    let spellings = PINNING_ATTRIBUTES.iter().flat_map(|name| [name.to_string(), name.to_uppercase()]);
    let pinned: String = spellings.map(|name| format!(" a:{name} %u")).collect();
    format!(
        "select -set registers t:$*dff* t:$*dlatch* %u\n\
         setattr -set {REGISTER_MARK} 1 @registers %co1:+[Q] w:* %i\n\
         select -set pinned a:keep{pinned} w:* %i\n{}",
        keep("", "@pinned %ci1:+[Q] @registers %i @pinned %u")
    )
}

/// `synth` with no recoding and no flattening. Assertions and prints are no logic.
fn synthesis(style: &Style, path: &dyn Fn(&str) -> String) -> String {
    let synth = format!("synth -nofsm{}", if style.uses_abc { "" } else { " -noabc" });
    let gates = match style.keeps_memories {
        // A short `case` of constants has become a memory too, but no flow would give it a block RAM.
        true => format!(
            "memory_collect\nmemory_map c:$* r:SIZE<=32 %i\n\
             {synth} -run coarse:fine\n\
             chtype -map $mem_v2 fsmtail_memory\n\
             {synth} -run fine:check\n\
             chtype -map fsmtail_memory $mem_v2\n"
        ),
        // `synth` would merge and drop flip-flops, and make `x` of a net with no driver. Only those need
        // tidying that slang has given a load or a set for what is a plain reset.
        false if style.keeps_machines => {
            "opt_clean\nopt_expr -mux_undef\nopt_dff -nodffe -nosdff t:$aldff* t:$dffsr* t:$*latch*\n\
             opt_muxtree\nopt_reduce\nwreduce t:* t:$*dff* %d\nmemory_collect\n\
             memory_map t:$mem_v2 r:SIZE>256 r:WR_PORTS>0 %i r:SIZE>1024 %u %d\n\
             opt_expr -mux_undef -mux_bool -fine\nopt_merge t:* t:$*dff* %d\nopt_clean\ntechmap\nopt_expr\n"
                .to_owned()
        }
        false => format!(
            "{synth} -nordff -run coarse:fine\n\
             tee -q -o {} select -list t:$mem_v2 c:$* %d\n\
             {synth} -nordff -run fine:check\n",
            path("memories.txt")
        ),
    };
    format!(
        "delete t:$assert t:$assume t:$cover t:$live t:$fair t:$check t:$print t:$specify* t:$specrule\n{gates}{}opt_clean\n",
        if style.keeps_enables { "" } else { "dffunmap\n" }
    )
}
