//! Finds places in Verilog source, for the little that Yosys does not hand over.

/// Lines keep their numbers.
pub fn without_comments(mut text: &str) -> String {
    let mut kept = String::new();
    while let Some(start) = text.find('/') {
        let (before, rest) = text.split_at(start);
        let length = match rest.get(..2) {
            Some("//") => rest.find('\n').unwrap_or(rest.len()),
            Some("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
            _ => 0,
        };
        kept.extend([before, if length == 0 { "/" } else { " " }]);
        kept.extend(rest[..length].matches('\n'));
        text = &rest[length.max(1)..];
    }
    kept + text
}

/// The statements that touch this line or, with `endmodule` as their `end`, the modules.
pub fn around<'t>(text: &'t str, line: u32, end: &str) -> &'t str {
    let offset = |lines: u32| text.split_inclusive('\n').take(lines as usize).map(str::len).sum::<usize>();
    let (first, last) = (offset(line.saturating_sub(1)), offset(line));
    let is_complete = text[first..last].trim_end().ends_with(end);
    let after =
        if is_complete { last } else { text[last..].find(end).map_or(text.len(), |length| last + length) };
    &text[text[..first].rfind(end).unwrap_or(0)..after]
}
