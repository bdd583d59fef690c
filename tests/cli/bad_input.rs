//! Faulty input exits 2 with file, line and cause, and leaves the output alone.

use crate::support::Scratch;

#[track_caller]
fn assert_refused(text: &str, options: &str, line: u32, cause: &str) {
    let scratch = Scratch::with("in", text);
    scratch.write("out.kiss2", "precious");
    let files = scratch.files();
    let quoted = text.lines().nth(line as usize - 1).unwrap_or_default();
    scratch
        .sh(&format!("fsmtail opt in -o out.kiss2 {options}"))
        .exits(2)
        .says(&format!("error: in:{line}: "))
        .says(cause)
        .says(quoted);
    assert_eq!((scratch.read("out.kiss2"), scratch.files()), ("precious".to_owned(), files));
}

#[test]
fn faulty_tables() {
    for (text, line, cause) in [
        (".i 2\n.o 1\n0- a a 1\n01 a b 1\n", 4, "two next states for input 01\n  line 3  0- a a 1"),
        (".i 1\n.o 2\n- a a 1-\n0 * * 0-\n", 4, "two different outputs"),
        (".i 2\n.o 1\n010 a a 1\n", 3, "has width 3, but `.i` says 2"),
        (".i 1\n.o 2\n0 a a 1\n", 3, "has width 1, but `.o` says 2"),
        (".i 1\n.o 1\n? a a 1\n", 3, "not made of 0, 1 and -"),
        (".i 1\n.o 1\n0 a 1\n", 3, "4 fields, found 3"),
        (".i 1\n.o 1\n.r b\n0 a a 1\n", 3, "reset state `b` is in no row"),
        (".i 1\n.o 1\n- * a 1\n", 1, "no reset state"),
        (".i one\n", 1, "takes a number"),
        (".i 1\n.i 2\n", 2, "given twice"),
        (".i 1\n0 a a 1\n", 2, "before the table's `.o`"),
        (".i 1\n.o 1\n", 1, "no rows"),
        (".i 1\n.o 1\n0 a a 1\n.e\n1 a a 0\n", 5, "a row before"),
        (".i 2\n.o 1\n.ilb a\n-- s s 1\n", 3, "1 names for 2 bits"),
        (".i 2\n.o 1\n.ilb a a\n-- s s 1\n", 3, "names `a` twice"),
        (
            ".i 1\n.o 2\n- h h 00\n.i 3\n.o 1\n--- t t 0\n",
            4,
            "the head has 2 outputs, but the tail has 3 inputs",
        ),
        (&".i 1\n.o 1\n- s s 0\n".repeat(3), 7, "a third machine"),
        ("", 1, "the file is empty"),
        ("# only a comment\n", 1, "no state table"),
    ] {
        assert_refused(text, "", line, cause);
    }
}

#[test]
fn faulty_netlists() {
    for (body, line, cause) in [
        (".names a y\n11 1\n", 5, "has width 2"),
        (".names a y\n1 1\n0 0\n", 6, "mixes rows"),
        (".latch a y 7\n", 4, "initial value is 0 to 3"),
        (".frobnicate\n", 4, "unknown BLIF directive"),
        (".names ghost y\n1 1\n", 4, "nothing drives net `ghost`"),
        (".names a y\n1 1\n.names a y\n0 1\n", 6, "net `y` has several drivers"),
        (".names n y\n1 1\n.names y n\n1 1\n", 4, "combinational cycle"),
        (".subckt m a=a y=y\n", 4, "model `m` contains itself"),
        (".subckt ram x=a q=y\n", 4, "the black box `ram`"),
        (".subckt $_DLATCH_P_ E=c D=a Q=y\n", 4, "level-sensitive latch"),
        (".latch a y ah c 0\n", 4, "latch `y` is level-sensitive"),
        (".latch a n re c 0\n.latch n y re d 0\n", 4, "several clocks: `n` takes the rising edge of `c`"),
        (".latch a n fe c 0\n.latch n y re c 0\n", 4, "several clocks"),
        (".names c d g\n11 1\n.latch a y re g 0\n", 6, "gated"),
        (".latch c y re c 0\n", 1, "the clock `c` is also used as data"),
        (".latch a y re c 2\n", 4, "--reset"),
        (".names a d r\n11 1\n.subckt $_DFF_PN0_ C=c D=a R=r Q=y\n", 6, "not the design's"),
        (".latch a n fe NIL 0\n.latch n y 0\n", 4, "the falling edge of the implicit clock"),
        (".subckt $_DFF_P_ D=a Q=y\n", 4, "lacks pin `C`"),
        (".start_kiss\n.i 1\n.o 1\n- s s 1\n.end_kiss\n", 5, "its model has 3"),
        (".search nowhere.blif\n", 4, "cannot read it"),
        (".search in\n", 4, "in a cycle"),
    ] {
        assert_refused(&format!(".model m\n.inputs a c d\n.outputs y\n{body}.end\n"), "", line, cause);
    }
}

#[test]
fn resets_that_do_not_fit() {
    let netlist = ".model m\n.inputs a c r\n.outputs y\n.subckt $_SDFF_PP0_ C=c D=a R=r Q=y\n.end\n";
    assert_refused(netlist, "--reset r=0", 4, "does not give latch `y` a value");
    assert_refused(netlist, "--reset rst", 1, "its inputs are: a c r");
}

#[test]
fn files_that_cannot_be_read_or_written() {
    let scratch = Scratch::with("binary", b"\x7fELF\x02\x01\0\0");
    for (arguments, cause) in [
        ("missing.kiss2", "missing.kiss2: cannot read it"),
        (".", "cannot read it"),
        ("binary", "not a text file"),
        ("link.kiss2 -o nowhere/out.kiss2", "nowhere/out.kiss2: cannot write it"),
        ("link.kiss2 -o out.pdf", "extension `.pdf`"),
        ("link.kiss2 --timeout=-1", "0 or more"),
        ("link.kiss2 --sat-cmd no-such-solver", "cannot find the program"),
        ("link.kiss2 --design-out out.blif", "one netlist"),
    ] {
        scratch.sh(&format!("fsmtail opt {arguments}")).exits(2).says(cause);
    }
}

#[test]
fn an_empty_file_is_called_empty_whatever_its_extension() {
    for name in ["empty.hoa", "empty.json", "empty.vhd"] {
        Scratch::with(name, "").sh(&format!("fsmtail info {name}")).exits(2).says("the file is empty");
    }
}

#[test]
fn a_file_in_another_format_gets_one_line_that_names_it() {
    let scratch = Scratch::with_cases();
    for (text, format) in [
        (&*scratch.read("pla_not_table.kiss2"), "an Espresso PLA"),
        (".i 2\n.o 1\n1- 1\n01 1\n", "an Espresso PLA"),
        ("// a graph\ndigraph g {\n  a -> b;\n}\n", "Graphviz"),
        ("LIBRARY IEEE;\nuse ieee.std_logic_1164.all;\nentity top is\nend;\n", "VHDL"),
        ("; by Yosys\n1 sort bitvec 1\n2 input 1 clk\n", "BTOR"),
        ("/* cells */\nlibrary (demo) {\n  cell (inv) {\n  }\n}\n", "Liberty"),
    ] {
        scratch.write("file", text);
        let ended = scratch.sh("fsmtail info file").exits(2).says(format);
        assert_eq!(ended.stderr.lines().count(), 1, "{}", ended.stderr);
    }
}
