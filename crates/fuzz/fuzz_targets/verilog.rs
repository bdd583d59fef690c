//! Any text can be split into its pieces and read, and any of its words can be asked for as a register.
#![no_main]

use fsmtail_formats::Source;
use fsmtail_formats::netlist::Header;
use fsmtail_formats::rtl::{Text, lexemes};

const MAX_REGISTERS: usize = 8;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("fuzz", bytes, &mut Vec::new()) else { return };
    let pieces: Vec<_> = lexemes(source.text()).collect();
    assert_eq!(pieces.iter().map(|piece| piece.text).collect::<String>(), source.text());

    let text = Text::read(std::slice::from_ref(&source), &[]);
    let tokens: Vec<_> = pieces.iter().filter(|piece| !piece.is_gap).collect();
    let assigned = tokens.windows(2).filter(|pair| pair[1].text == "<=").map(|pair| pair[0]);
    for name in assigned.take(MAX_REGISTERS) {
        let Some(register) = text.register(name.text, &[2, 1, 0], ("fuzz", name.line), &Header::default())
        else {
            continue;
        };
        register.steps(None, &|_| None);
        for state in &register.states {
            register.steps(Some(&state.code), &|_| Some(0));
        }
    }
});
