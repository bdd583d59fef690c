//! What a KISS2 file means, and that writing keeps it.

use fastrand::Rng;
use fsmtail_formats::{Cube, Row, Source, StateId, Table, TableBuilder, kiss2};

use crate::cubes::random_text;

fn read(text: &str) -> Vec<Table> {
    let mut warnings = Vec::new();
    let tables = kiss2::read(&Source::new("test", text), &mut warnings).unwrap();
    assert_eq!(warnings, []);
    tables
}

fn rows(table: &Table) -> Vec<String> {
    let name = |state: Option<StateId>| state.map_or("*", |state| table.state_name(state));
    let row =
        |row: &Row| format!("{} {} {} {}", row.input, name(Some(row.state)), name(row.next), row.output);
    let mut rows: Vec<String> = table.rows().iter().map(row).collect();
    rows.sort();
    rows
}

#[test]
fn writing_then_reading_gives_the_same_table() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..300 {
        let [inputs, outputs] = [(); 2].map(|()| [0, 1, 3, 70][rng.usize(..4)]);
        let mut builder = TableBuilder::new(inputs, outputs);
        let names = |prefix: &str, count: usize| (0..count).map(|bit| format!("{prefix}[{bit}]")).collect();
        builder.name_ports(rng.bool().then(|| names("in", inputs)), rng.bool().then(|| names("é", outputs)));
        let states: Vec<StateId> =
            (0..rng.usize(1..6)).map(|state| builder.state(&format!("{state:02b}")).unwrap()).collect();
        for &state in &states {
            for first_bit in [false, true].into_iter().take(1 + usize::from(inputs > 0)) {
                let [mut input, output] =
                    [inputs, outputs].map(|width| Cube::parse(&random_text(rng, width, 4)).unwrap());
                if inputs > 0 {
                    input.set(0, Some(first_bit));
                }
                builder
                    .push(Row::new(input, state, states.get(rng.usize(..=states.len())).copied(), output))
                    .unwrap();
            }
        }
        let table = builder.build(states[rng.usize(..states.len())]).unwrap();
        let again = read(&kiss2::write(&table)).remove(0);
        assert_eq!(rows(&again), rows(&table));
        assert_eq!(again.state_name(again.reset()), table.state_name(table.reset()));
        assert_eq!((again.input_names(), again.output_names()), (table.input_names(), table.output_names()));
    }
}

#[test]
fn states_in_no_row_and_with_reserved_names_survive_writing() {
    let mut builder = TableBuilder::new(0, 1);
    for name in ["*", "ANY", ".e", "a b", "a#b", "a_b", ""] {
        builder.state(name).unwrap();
    }
    assert_eq!(read(&kiss2::write(&builder.build(StateId(0)).unwrap()))[0].state_count(), 7);
}

#[test]
fn a_star_row_applies_to_every_state_and_does_not_pick_the_reset() {
    let table = read(".i 1\n.o 1\n1 * end 1\n0 first * -\n").remove(0);
    assert_eq!(rows(&table), ["0 first * -", "1 end end 1", "1 first end 1"]);
    assert_eq!(table.state_name(table.reset()), "first");
}

#[test]
fn a_header_after_rows_starts_the_next_table() {
    for between in ["", ".e\n", ".end\n", ".end_kiss\n.end\n.model b\n.start_kiss\n"] {
        let tables = read(&format!(".i 1\n.o 2\n- a a 00\n{between}.o 0\n.i 2\n-- b b\n"));
        assert_eq!(
            tables.iter().map(|table| (table.inputs(), table.outputs())).collect::<Vec<_>>(),
            [(1, 2), (2, 0)]
        );
    }
}

#[test]
fn a_conflict_is_found_among_many_rows() {
    let many: String = (0..1024).map(|input| format!("{input:010b} s s {}\n", input % 2)).collect();
    let error =
        kiss2::read(&Source::new("big", format!(".i 10\n.o 1\n{many}111111111- s s 1\n")), &mut Vec::new())
            .unwrap_err();
    // Input 1022 is on line 1025, and has output 0.
    assert_eq!(error.lines, [1025, 1027]);
}
