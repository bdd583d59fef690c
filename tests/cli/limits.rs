//! Each limit is refused with exit 3, within 1 GiB of address space.

use crate::support::Scratch;

#[track_caller]
fn assert_over(scratch: &Scratch, limit: &str) {
    scratch
        .sh("ulimit -v 1048576; fsmtail opt in --timeout 0")
        .exits(3)
        .says(&format!("over the limit of {limit}"));
}

fn repeated(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// Model `m0` holds `copies` of `m1`, and so on down to a buffer.
fn nested(levels: usize, copies: usize) -> String {
    let level = |level| {
        let instances =
            repeated(copies, |copy| format!(".subckt m{} n0=n{copy} y=n{}\n", level + 1, copy + 1));
        format!(".model m{level}\n.inputs n0\n.outputs y\n{instances}.conn n{copies} y\n.end\n")
    };
    repeated(levels, level) + &format!(".model m{levels}\n.inputs n0\n.outputs y\n.conn n0 y\n.end\n")
}

#[test]
fn file_size() {
    let scratch = Scratch::new();
    scratch.ok("ln -s /dev/zero in");
    assert_over(&scratch, "268435456 bytes");
}

#[test]
fn declared_sizes() {
    for (header, limit) in [
        (".i 4097", "4096 inputs"),
        (".o 99999999999999999999999", "4096 outputs"),
        (".s 4000000000", "1048576 states"),
        (".p 4000000000", "4194304 rows"),
    ] {
        assert_over(&Scratch::with("in", header), limit);
    }
}

#[test]
fn states() {
    assert_over(
        &Scratch::with(
            "in",
            ".i 0\n.o 0\n".to_owned() + &repeated(600_000, |row| format!("a{row} b{row}\n")),
        ),
        "1048576 states",
    );
}

#[test]
fn rows() {
    assert_over(&Scratch::with("in", ".i 0\n.o 0\n".to_owned() + &"a a\n".repeat(4_200_000)), "4194304 rows");
    let stars = repeated(3000, |row| format!("{row:012b} * s{row}\n"));
    assert_over(&Scratch::with("in", format!(".i 12\n.o 0\n.r s0\n{stars}")), "4194304 rows");
    assert_over(
        &Scratch::with("in", ".model m\n.names y\n".to_owned() + &"1\n".repeat(4_200_000)),
        "4194304 gate rows",
    );
}

#[test]
fn words_and_pins() {
    assert_over(&Scratch::with("in", ".inputs".to_owned() + &" a".repeat(300_000)), "262144 words");
    assert_over(&Scratch::with("in", ".names".to_owned() + &" a".repeat(5000)), "4096 inputs of a gate");
    assert_over(&Scratch::with("in", ".names a\n".repeat(1_100_000)), "2097152 pins");
}

#[test]
fn hierarchy_depth_and_flattened_size() {
    assert_over(&Scratch::with("in", nested(20_000, 1)), "128 levels of hierarchy");
    assert_over(&Scratch::with("in", nested(100, 2)), "2097152 pins in a flattened netlist");
    assert_eq!(Scratch::with("in", nested(128, 1)).minimum("opt in"), 1);
}

#[test]
fn search_nesting() {
    let scratch = Scratch::with("in", ".search 0\n");
    for file in 0..40 {
        scratch.write(&file.to_string(), format!(".search {}\n", file + 1));
    }
    assert_over(&scratch, "32 levels of `.search`");
}

#[test]
fn extracted_states() {
    let chain = repeated(40, |bit| format!(".latch q{bit} q{} 0\n", bit + 1));
    assert_over(
        &Scratch::with("in", format!(".model shift\n.inputs q0\n.outputs q40\n{chain}.end\n")),
        "100000 states extracted",
    );
}

#[test]
fn deep_logic_needs_no_deep_stack() {
    let chain = repeated(200_000, |gate| format!(".names n{gate} n{}\n0 1\n", gate + 1));
    let scratch =
        Scratch::with("in", format!(".model m\n.inputs a\n.outputs n200000\n.latch a n0 0\n{chain}.end\n"));
    assert_eq!(scratch.minimum("opt in --timeout 0"), 2);
    scratch.write("in", format!(".model m\n.outputs n200000\n.conn n200000 n0\n{chain}.end\n"));
    scratch.sh("fsmtail opt in --timeout 0").exits(2).says("combinational cycle");
}
