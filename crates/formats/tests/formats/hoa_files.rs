//! What a HOA file means, and that writing keeps it.

use std::collections::BTreeSet;

use fastrand::Rng;
use fsmtail_formats::{Cube, Diagnostic, Row, Source, Table, hoa, kiss2};

const HEADER: &str =
    "HOA: v1\nStart: 0\nAP: 4 \"a\" \"i\" \"b\" \"j\"\ncontrollable-AP: 2 0\nAcceptance: 0 t\n";

fn read(text: &str) -> Result<Table, Diagnostic> {
    Ok(hoa::read(&Source::new("test", text))?.remove(0))
}

fn with_body(body: &str) -> String {
    format!("{HEADER}--BODY--\n{body}\n--END--\n")
}

/// Each state, value of the four propositions and next state that the table allows.
fn steps(table: &Table) -> BTreeSet<(u32, u16, u32)> {
    let step = |state, value: u16| {
        let point = |bits: [u16; 2]| Cube::from_iter(bits.map(|bit| Some(value >> bit & 1 == 1)));
        let rows: Vec<&Row> =
            table.rows_of(state).iter().filter(|row| row.input.contains(&point([1, 3]))).collect();
        let is_allowed = rows.iter().all(|row| row.outputs().any(|cube| cube.contains(&point([0, 2]))));
        let next = rows.iter().find_map(|row| row.next).filter(|_| is_allowed)?;
        Some((state.0, value, next.0))
    };
    table.states().flat_map(|state| (0..16).filter_map(move |value| step(state, value))).collect()
}

/// Its text, and its truth table.
fn formula(rng: &mut Rng, depth: usize) -> (String, u16) {
    if depth == 0 {
        let atoms =
            [("0", 0xaaaa), ("1", 0xcccc), ("2", 0xf0f0), ("3", 0xff00), ("t", 0xffff), ("@x", 0x5a5a)];
        let (text, truth) = atoms[rng.usize(..atoms.len())];
        return (text.to_owned(), truth);
    }
    let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| {
        let depth = rng.usize(..depth);
        formula(rng, depth)
    });
    match rng.u8(..3) {
        0 => (format!("!({a}|{b}&!{c})"), !(x | y & !z)),
        1 => (format!("({a} & {b} | !{c})"), x & y | !z),
        _ => (format!("(!!{a} | f | {b})"), x | y),
    }
}

#[test]
fn a_label_allows_what_its_formula_does_and_writing_keeps_that() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..500 {
        let [(a, x), (b, y)] = [(); 2].map(|()| formula(rng, 3));
        let text = with_body(&format!("State: 0\n[{a}] 0\n[{b}] 0"))
            .replace("Start", "Alias: @y 0&!2\nAlias: @x @y | !0&2\nStart");
        let table = read(&text).unwrap();
        let expected =
            BTreeSet::from_iter((0..16).filter(|value| (x | y) >> value & 1 == 1).map(|value| (0, value, 0)));
        assert_eq!(steps(&table), expected, "{text}");
        assert_eq!(table.dropped_choice(), None);
        assert_eq!(steps(&read(&hoa::write(&table)).unwrap()), expected, "{text}");
    }
}

#[test]
fn rows_that_overlap_are_written_as_what_all_of_them_allow() {
    let text = ".i 2\n.o 2\n1- s s 1-\n-1 s s -0\n11 s * 10\n";
    let table = kiss2::read(&Source::new("test", text), &mut Vec::new()).unwrap().remove(0);
    assert_eq!(steps(&read(&hoa::write(&table)).unwrap()), steps(&table));
}

#[test]
fn the_forms_of_one_machine_read_alike() {
    let plain = read(&with_body("State: 0\n[1&0] 1\n[!1&!0] 0\nState: 1\n[2] 0")).unwrap();
    assert_eq!(plain.input_names().unwrap(), ["i", "j"]);
    assert_eq!(plain.output_names().unwrap(), ["a", "b"]);
    let split =
        with_body("State: 0 [1] 2 [!1] 3 State: 1 [t] 4 State: 2 [0] 1 State: 3 [!0] 0 State: 4 [2] 0")
            .replace("Start", "spot-state-player: 0 0 1 1 1\nStart");
    let adorned = with_body("State: 0 \"\\\"\" {}\n[1&0] 1 {0} /* a /* b */ */ [!1&!0] 0\nState: [2] 1 0")
        .replace("Start", "tool: \"strix\" \"21\"\nproperties: state-acc\nStart");
    for text in [split, format!("REALIZABLE\n{adorned}")] {
        assert_eq!(steps(&read(&text).unwrap()), steps(&plain), "{text}");
    }
}

#[test]
fn of_several_next_states_the_first_is_taken() {
    let table = read(&with_body("State: 0\n[1&0] 1\n[!0] 0\nState: 1\n[t] 0")).unwrap();
    let first = read(&with_body("State: 0\n[1&0] 1\n[!1&!0] 0\nState: 1\n[t] 0")).unwrap();
    assert_eq!(steps(&table), steps(&first));
    assert_eq!(table.dropped_choice().unwrap().lines, [9]);
}

#[test]
fn a_fault_has_its_line_and_cause() {
    let good = with_body("State: 0\n[0] 0");
    let wide = |label: String| {
        let names = String::from_iter((0..80).map(|number| format!(" \"p{number}\"")));
        good.replace("4 \"a\" \"i\" \"b\" \"j\"", &format!("80{names}")).replace("[0]", &format!("[{label}]"))
    };
    let pairs = Vec::from_iter((0..40).map(|pair| format!("({}|{})", 2 * pair, 2 * pair + 1)));
    for (text, line, cause) in [
        (good.replace("0 t", "1 Inf(0)"), 5, "the acceptance is not trivial"),
        (good.replace("[0] 0", "[0] 7"), 8, "there is no state 7"),
        (good.replace("[0] 0", "[0] 0&0"), 8, "several states at once"),
        (good.replace("[0]", "[4]"), 8, "one of the 4 propositions"),
        (good.replace("[0]", "[@no]"), 8, "`@no` is not defined"),
        (good.replace("[0] ", ""), 7, "an edge with no label"),
        (good.replace("Start: 0", "Start: 3"), 2, "there is no state 3"),
        (good.replace("AP: 2 0", "AP: 9"), 4, "there is no proposition 9"),
        (good.replace("controllable-AP: 2 0", ""), 1, "which propositions are outputs"),
        (good.replace("\"j\"", "\"i\""), 3, "has no name of its own"),
        (good.replace("--END--\n", ""), 9, "cut short"),
        (good.replace("--END--", "--ABORT--"), 9, "aborted"),
        (wide(pairs.join("&")), 8, "cubes in a label"),
        (wide("(".repeat(100_000)), 8, "levels of parentheses"),
    ] {
        let fault = read(&text).unwrap_err();
        assert!(fault.lines == [line] && fault.message.contains(cause), "{cause}: {fault}");
    }
}
