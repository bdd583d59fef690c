//! The MCNC machines, judged by the independent checkers in `../shared` and by ABC.

use std::fs;

use fsmtail_bench::generators::Family;
use fsmtail_bench::hardness;
use fsmtail_formats::{Source, kiss2};

use crate::support::{BINARY, Scratch, generated, has_tools, reference_folder, text_of};

#[test]
fn the_quick_part_of_the_suite_is_all_proved() {
    let Some(folder) = reference_folder() else { return };
    let groups = "single loop pair/bb pair/dk pair/ex pair/s510+keyb larrauri/1 planted/planted-24 uniform/uniform-24 narrow/narrow-2";
    Scratch::new()
        .ok(&format!("python3 {folder}/tools/suite.py {BINARY} {groups} --allow-open 0"))
        .prints("0 open, 0 wrong");
}

#[test]
fn abc_proves_every_mcnc_netlist_equivalent() {
    let Some(folder) = reference_folder().filter(|_| has_tools(&["berkeley-abc", "yosys"])) else { return };
    let scratch = Scratch::new();
    for (number, netlist) in fs::read_dir(format!("{folder}/data/mcnc/blif")).unwrap().flatten().enumerate() {
        let netlist = netlist.path().display().to_string();
        let objective = ["states", "area"][number % 2];
        scratch.ok(&format!("fsmtail opt {netlist} -o y.blif --objective {objective} --effort 1; berkeley-abc -q 'dsec {netlist} y.blif'")).prints("Networks are equivalent");
        let ended =
            scratch.ok("berkeley-abc -q 'read_blif y.blif'; yosys -q -p 'read_blif y.blif; check -assert'");
        assert_eq!(ended.stdout + &ended.stderr, "", "{netlist}");
    }
}

#[test]
fn the_hardness_reduction_keeps_the_published_minima() {
    let Some(folder) = reference_folder() else { return };
    for (name, minimum) in [("ex2", 5), ("ex3", 4), ("ex5", 3), ("ex7", 3)] {
        let source =
            Source::new(name, fs::read_to_string(format!("{folder}/data/mcnc/kiss2/{name}.kiss2")).unwrap());
        let cascade = hardness::reduce(&kiss2::read(&source, &mut Vec::new()).unwrap()[0]).unwrap();
        assert_eq!(Scratch::with("cascade", text_of(cascade)).minimum("opt cascade"), minimum);
    }
}

#[test]
fn composing_then_synthesizing_gives_a_valid_tail_as_small_as_opts() {
    let Some(folder) = reference_folder() else { return };
    let mcnc =
        |name: &str| fs::read_to_string(format!("{folder}/data/mcnc/kiss2/{name}.kiss2")).unwrap() + ".e\n";
    let pairs = [
        "bbara+dk16",
        "bbara+bbtas",
        "bbtas+dk17",
        "dk27+dk16",
        "dk512+dk14",
        "donfile+dk512",
        "shiftreg+dk27",
        "tbk+dk15",
        "dk512+s298",
    ];
    let mut designs: Vec<(String, usize)> =
        pairs.iter().map(|pair| (pair.split('+').map(mcnc).collect(), 0)).collect();
    for family in [Family::Uniform, Family::Narrow, Family::Planted, Family::Loop] {
        designs.extend((0..4).map(|seed| (generated(family, 4, 12, seed), family.feedback())));
    }
    for (design, feedback) in designs {
        let scratch = Scratch::with("design", &design);
        let wiring = format!("--feedback {feedback}");
        scratch.write("head", design.split_once(".e\n").unwrap().0);
        scratch.ok(&format!("fsmtail compose design {wiring} -o spec"));
        let states = scratch.minimum(&format!("opt design {wiring}"));
        assert_eq!(scratch.minimum(&format!("synth head spec {wiring} -o tail")), states);
        scratch
            .ok(&format!("python3 -B {folder}/tools/kisscheck.py tail design {wiring}"))
            .prints(&format!("ok {states}\n"));
    }
}
