//! Finds places in Verilog source, for the little that Yosys does not hand over.

use fsmtail_formats::rtl::{Lexeme, lexemes};

pub fn tokens(text: &str) -> impl Iterator<Item = Lexeme<'_>> {
    lexemes(text).filter(|lexeme| !lexeme.is_gap)
}

/// Lines keep their numbers.
pub fn without_comments(text: &str) -> String {
    let mut kept = String::new();
    for lexeme in lexemes(text) {
        if lexeme.is_gap {
            kept.push(' ');
            kept.extend(lexeme.text.matches('\n'));
        } else {
            kept.push_str(lexeme.text);
        }
    }
    kept
}

/// The statements that touch this line or, with `endmodule` as their `end`, the modules.
pub fn around<'t>(text: &'t str, line: u32, end: &str) -> &'t str {
    let offset = |lines: u32| text.split_inclusive('\n').take(lines as usize).map(str::len).sum::<usize>();
    let first = offset(line.saturating_sub(1));
    let last = offset(line);
    let is_complete = text[first..last].trim_end().ends_with(end);
    let after =
        if is_complete { last } else { text[last..].find(end).map_or(text.len(), |length| last + length) };
    &text[text[..first].rfind(end).unwrap_or(0)..after]
}
