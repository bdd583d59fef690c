//! Spells any name as a Verilog identifier, and a parameter's value as a constant.

use crate::netlist::Value;

/// The reserved words of IEEE 1364-2005 and 1800-2017, and those that Icarus Verilog adds.
const KEYWORDS: &str = "accept_on alias always always_comb always_ff always_latch and assert assign assume \
    automatic before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle \
    checker class clocking cmos config const constraint context continue cover covergroup coverpoint cross \
    deassign default defparam design disable dist do edge else end endcase endchecker endclass endclocking \
    endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram \
    endproperty endsequence endspecify endtable endtask enum event eventually expect export extends extern final \
    first_match for force foreach forever fork forkjoin function generate genvar global highz0 highz1 if iff \
    ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input inside instance \
    int integer interconnect interface intersect join join_any join_none large let liblist library local \
    localparam logic longint macromodule matches medium modport module nand negedge nettype new nexttime nmos nor \
    noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority \
    program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc \
    randcase randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran \
    rtranif0 rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal \
    showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct super \
    supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit \
    tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until \
    until_with untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard \
    wire with within wone wor wreal xnor xor";

static KEYWORD_SET: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
    std::sync::LazyLock::new(|| KEYWORDS.split(' ').collect());

/// Replaces what even an escaped identifier cannot carry: anything outside printable ASCII, and the
/// quotes and comment openers that preprocessors act on before identifiers are recognized.
pub(super) fn printable(name: &str) -> String {
    let name = name.replace(|c: char| !c.is_ascii_graphic() || matches!(c, '`' | '"'), "_");
    let name = name.replace("//", "/_").replace("/*", "/_").replace("*/", "*_");
    if name.is_empty() { "_".to_owned() } else { name }
}

/// A [`printable`] name as a plain identifier if it can be one, or else as an escaped one.
pub(super) fn escape(name: &str) -> String {
    let plain = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && !KEYWORD_SET.contains(name);
    if plain { name.to_owned() } else { format!("\\{name} ") }
}

/// The value as a constant of its width and sign. One that is unknown is `x`.
pub(super) fn constant(value: &Value) -> String {
    match (value, value.number()) {
        // That is the type of an integer. The lowest is no literal, as its negation is too large.
        (Value::Bits { digits, is_signed: true }, Some(number))
            if digits.len() == 32 && number != i64::from(i32::MIN) =>
        {
            number.to_string()
        }
        (Value::Bits { digits, .. }, _) if digits.is_empty() => "\"\"".to_owned(),
        (Value::Bits { digits, is_signed }, _) => {
            format!("{}'{}b{digits}", digits.len(), if *is_signed { "s" } else { "" })
        }
        (Value::Real(literal), _) => literal.clone(),
        (Value::Text(text), _) => {
            let escaped = |c: char| match c {
                '\\' | '"' => format!("\\{c}"),
                _ if c.is_ascii_control() => format!("\\{:03o}", u32::from(c)),
                _ => c.to_string(),
            };
            format!("\"{}\"", text.chars().map(escaped).collect::<String>())
        }
        (Value::Unknown, _) => "1'bx".to_owned(),
    }
}

/// Each followed by a blank. Where the source was is no longer true, so that one is left out.
pub(super) fn attributes<'a>(values: impl IntoIterator<Item = (&'a str, Value)>) -> String {
    let wanted = values.into_iter().filter(|&(name, _)| !matches!(name, "src" | "module_not_derived"));
    wanted
        .map(|(name, value)| format!("(* {} = {} *) ", escape(&printable(name)), constant(&value)))
        .collect()
}
