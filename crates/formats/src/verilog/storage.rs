//! Latches, and Yosys's storage cells, as `always` blocks.

use super::scope::Scope;
use crate::netlist::{FlipFlop, IMPLICIT_CLOCK, Part, ResetTiming, Trigger};

/// The cells that are no [`FlipFlop`], each with the pin that each letter of its suffix is about.
/// `v` is the value that `R` loads.
const OTHER_CELLS: [(&str, &str); 8] = [
    ("DFFSR", "CSR"),
    ("DFFSRE", "CSRE"),
    ("ALDFF", "CL"),
    ("ALDFFE", "CLE"),
    ("DLATCH", "E"),
    ("DLATCH", "ERv"),
    ("DLATCHSR", "ESR"),
    ("SR", "SR"),
];

pub(super) struct Storage<'a> {
    pub(super) output: &'a str,
    /// None for a level-sensitive latch.
    edges: Vec<String>,
    /// The first whose condition holds, or that has none, gives the value.
    loads: Vec<(Option<String>, String)>,
}

fn bit(value: bool) -> String {
    format!("1'b{}", u8::from(value))
}

impl<'a> Storage<'a> {
    pub(super) fn of(part: &'a Part, scope: &Scope) -> Option<Self> {
        match part {
            Part::Latch { input, output, control, .. } => {
                let (trigger, net) = control
                    .as_ref()
                    .map_or((Trigger::RisingEdge, IMPLICIT_CLOCK), |(trigger, net)| (*trigger, net));
                let (edges, condition) = match trigger {
                    Trigger::RisingEdge | Trigger::FallingEdge => {
                        (vec![scope.edge(net, trigger == Trigger::RisingEdge)], None)
                    }
                    Trigger::High | Trigger::Low if net != IMPLICIT_CLOCK => {
                        (Vec::new(), Some(scope.condition(net, trigger == Trigger::High)))
                    }
                    _ => return None,
                };
                Some(Self { output, edges, loads: vec![(condition, scope.net(input))] })
            }
            Part::Instance { model, .. } => match FlipFlop::from_cell(model) {
                Some(cell) => Self::of_flip_flop(cell, part, scope),
                None => Self::of_other_cell(model, part, scope),
            },
            _ => None,
        }
    }

    fn of_flip_flop(cell: FlipFlop, part: &'a Part, scope: &Scope) -> Option<Self> {
        let (mut edges, mut loads) = (vec![scope.edge(part.pin("C")?, cell.rising)], Vec::new());
        let is_enabled = match cell.enable {
            Some(active) => Some(scope.condition(part.pin("E")?, active)),
            None => None,
        };
        if let Some(reset) = cell.reset {
            let (net, needs_enable) = (part.pin("R")?, reset.timing == ResetTiming::WhenEnabled);
            edges.extend((reset.timing == ResetTiming::Asynchronous).then(|| scope.edge(net, reset.active)));
            let enable = is_enabled
                .as_ref()
                .filter(|_| needs_enable)
                .map_or(String::new(), |enable| format!("{enable} && "));
            loads.push((Some(enable + &scope.condition(net, reset.active)), bit(reset.value)));
        }
        loads.push((is_enabled, scope.net(part.pin("D")?)));
        Some(Self { output: part.pin("Q")?, edges, loads })
    }

    fn of_other_cell(model: &str, part: &'a Part, scope: &Scope) -> Option<Self> {
        let (kind, suffix) = model.strip_prefix("$_")?.strip_suffix('_')?.split_once('_')?;
        let &(_, pins) =
            OTHER_CELLS.iter().find(|&&(known, pins)| known == kind && pins.len() == suffix.len())?;
        let level =
            |pin: &str| pins.find(pin).map(|position| matches!(suffix.as_bytes()[position], b'P' | b'1'));
        let control = |pin: &str| part.pin(pin).zip(level(pin));
        let mut edges: Vec<String> =
            control("C").map(|(net, rising)| scope.edge(net, rising)).into_iter().collect();
        let mut loads = Vec::new();
        let forced = [
            ("R", Some(bit(level("v") == Some(true)))),
            ("S", Some(bit(true))),
            ("L", part.pin("AD").map(|net| scope.net(net))),
        ];
        for (pin, value) in forced.into_iter().filter(|(pin, _)| pins.contains(pin)) {
            let (net, active) = control(pin)?;
            edges.extend(pins.contains('C').then(|| scope.edge(net, active)));
            loads.push((Some(scope.condition(net, active)), value?));
        }
        let is_enabled = control("E").map(|(net, active)| scope.condition(net, active));
        loads.extend(part.pin("D").map(|data| (is_enabled, scope.net(data))));
        Some(Self { output: part.pin("Q")?, edges, loads })
    }

    pub(super) fn block(&self, register: &str) -> String {
        let (events, becomes) = if self.edges.is_empty() {
            ("*".to_owned(), "=")
        } else {
            (format!("({})", self.edges.join(" or ")), "<=")
        };
        let load = |(condition, value): &(Option<String>, String)| {
            format!(
                "{}{register} {becomes} {value};",
                condition.as_ref().map_or(String::new(), |condition| format!("if ({condition}) "))
            )
        };
        let loads: Vec<String> = self.loads.iter().map(load).collect();
        format!(
            "  always @{events}{}{}\n",
            if loads.len() > 1 { "\n    " } else { " " },
            loads.join("\n    else ")
        )
    }
}
