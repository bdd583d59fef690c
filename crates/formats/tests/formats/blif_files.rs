//! BLIF syntax, and that writing keeps it.

use fsmtail_formats::netlist::{FlipFlop, ResetTiming};
use fsmtail_formats::{Source, blif};

/// Written the way that the writer does, so it must come back unchanged.
const NETLIST: &str = "\
.model top
.inputs a b clk
.outputs y t
.names $false
.names $true
1
.names a b n
1- 0
-1 0
.latch n q fe clk 2
.latch q r 1
.latch r s fe NIL 3
.gate inv a=s O=t
.subckt inner x=r z=y
.cname u1
.attr src \"top.v:3 # not a comment\"
.param WIDTH 0001
.exdc
.inputs a
.outputs y t
.names a y
1 1
.names y t
0 1
.end

.model inner
.inputs x
.outputs z
.start_kiss
.i 1
.o 1
.p 1
.s 1
.r s
- s s 1
.end_kiss
.code s 0
.end

.model box
.inputs p
.blackbox
.end
";

fn rewritten(text: &str) -> String {
    blif::write(&blif::read(&Source::new("test", text), &mut Vec::new()).unwrap().models)
}

#[test]
fn every_construct_survives_reading_and_writing() {
    assert_eq!(rewritten(NETLIST), NETLIST);
}

#[test]
fn continuation_lines_and_comments_change_nothing() {
    let folded =
        NETLIST.replace(".inputs a b clk", ".inputs a \\\n  b\\\n clk # ports").replace("1- 0", "1\\\n- 0");
    assert_eq!(rewritten(&folded), NETLIST);
}

/// Found by fuzzing: the backslash was kept, and swallowed the next line once written.
#[test]
fn continued_attributes_and_remarks_are_written_as_one_line() {
    let folded = NETLIST.replace("WIDTH 0001", "WIDTH \\\n0001").replace(".code s 0", ".code s 0\\\\\n\n");
    assert_eq!(rewritten(&folded), NETLIST);
}

#[test]
fn a_conn_is_a_buffer() {
    assert_eq!(
        rewritten(".model m\n.inputs a\n.outputs b\n.conn a b\n.end\n"),
        ".model m\n.inputs a\n.outputs b\n.names a b\n1 1\n.end\n"
    );
}

#[test]
fn wrapped_tables_are_not_netlists() {
    assert!(blif::is_blif(&Source::new("test", NETLIST)));
    assert!(!blif::is_blif(&Source::new(
        "test",
        "# .inputs\n.model m\n.start_kiss\n.i 1\n.o 1\n- a.names a.names 1\n.end_kiss\n"
    )));
}

#[test]
fn cell_types_decode_as_in_the_yosys_cell_library() {
    let cell = FlipFlop::from_cell("$_SDFFCE_NP1N_").unwrap();
    let reset = cell.reset.unwrap();
    assert_eq!((cell.rising, cell.enable), (false, Some(false)));
    assert_eq!((reset.active, reset.value, reset.timing), (true, true, ResetTiming::WhenEnabled));
    for other in ["$_DFFSR_PPP_", "$_DLATCH_P_", "$_ALDFF_PP_", "$_DFF_P_x", "$_DFF_PP_"] {
        assert_eq!(FlipFlop::from_cell(other), None);
    }
}
