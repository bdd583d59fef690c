//! Files as editors and people save them give what the clean file gives.

use crate::support::Scratch;

const TABLE: &str =
    ".i 2\n.o 1\n.p 4\n.s 3\n.r café\n0- idle café 0\n0- café run -\n0- run idle 1\n1- * idle 0\n.e\n";
const NETLIST: &str =
    ".model m\n.inputs café b\n.outputs y\n.latch n y 0\n.names café b \\\ny n\n1-0 1\n-11 1\n.end\n";

fn forms(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{clean}");
    let upper = |line: &str| {
        let (first, rest) = line.split_at(line.find(' ').unwrap_or(line.len()));
        format!("{}{rest}\n", if first.starts_with('.') { first.to_uppercase() } else { first.to_owned() })
    };
    vec![
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(clean, u16::to_le_bytes)),
        ("Latin-1", format!("# Müller\n{clean}").chars().map(|c| c as u8).collect()),
        ("tabs", clean.replace(' ', "\t").into()),
        ("no-break spaces", clean.replace(' ', "\u{a0}").into()),
        ("spaces around lines", clean.replace('\n', "  \n ").into()),
        ("blank lines", clean.replace('\n', "\n\n").into()),
        ("comments", clean.replace('\n', " # note\n").into()),
        ("no final newline", clean.trim_end().into()),
        ("Ctrl-Z", format!("{clean}\u{1a}").into()),
        ("upper-case directives", clean.lines().map(upper).collect::<String>().into()),
        ("x for a don't care", clean.replace('-', "x").into()),
        ("2 for a don't care", clean.replace('-', "2").into()),
        ("title", format!("Traffic light, second draft\n{clean}").into()),
    ]
}

#[track_caller]
fn assert_same(clean: &str, forms: Vec<(&str, Vec<u8>)>) {
    let scratch = Scratch::with("in", clean);
    let expected = scratch.ok("fsmtail convert in").stdout;
    for (form, bytes) in forms {
        scratch.write("in", bytes);
        let ended = scratch.sh("fsmtail convert in");
        assert_eq!(ended.stdout, expected, "{form}: {}", ended.stderr);
        // Only a guess or a skipped line is worth a warning.
        assert_eq!(
            ended.stderr.contains("warning"),
            matches!(form, "Latin-1" | "title"),
            "{form}: {}",
            ended.stderr
        );
    }
}

#[test]
fn tables() {
    let (header, rows) = TABLE.split_at(TABLE.find("0- ").unwrap());
    let mut forms = forms(TABLE);
    forms.extend([
        (
            "headers reversed",
            (header.lines().rev().map(|line| line.to_owned() + "\n").collect::<String>() + rows).into(),
        ),
        ("reset last", TABLE.replace(".r café\n", "").replace(".e", ".r café").into()),
        ("ANY", TABLE.replace('*', "ANY").into()),
        ("wrapped", format!(".model m\n.start_kiss\n{}.end_kiss\n.end\n", TABLE.replace(".e\n", "")).into()),
    ]);
    assert_same(TABLE, forms);
}

#[test]
fn netlists() {
    let mut forms = forms(NETLIST);
    forms
        .push(("ports last", NETLIST.replace(".outputs y\n", "").replace(".end", ".outputs y\n.end").into()));
    assert_same(NETLIST, forms);
}

#[test]
fn a_file_that_may_be_cut_short_gets_a_warning() {
    let scratch = Scratch::with(
        "table",
        TABLE.replace(".p 4", ".p 9").replace(".s 3", ".s 5").replace(".e", ".type fr"),
    );
    scratch
        .ok("fsmtail opt table")
        .says("table:3: the header says 9 rows")
        .says("table:4: the header says 5 states")
        .says("table:10: skipped");
    scratch.write("netlist", NETLIST.replace(".end", ""));
    scratch.ok("fsmtail opt netlist").says("has no `.end`");
}
