//! Flip-flops and latches as `always` blocks.

use super::scope::VerilogScope;
use crate::netlist::{ResetTiming, Storage};

fn bit(value: bool) -> String {
    format!("1'b{}", u8::from(value))
}

/// The block that keeps `register`, which stands for the storage's output.
pub(super) fn block(storage: &Storage<&str>, register: &str, scope: &VerilogScope) -> String {
    let clear = storage.clear().map(|(net, active, value)| (net, active, bit(value)));
    let set = storage.set.map(|(net, active)| (net, active, bit(true)));
    let load = storage.load.map(|(net, active, value)| (net, active, scope.net(value)));
    let mut edges: Vec<String> =
        storage.edge.iter().map(|&rising| scope.edge(storage.clock, rising)).collect();

    // The first whose condition holds, or that has none, gives the value.
    let mut loads = Vec::new();
    for (net, active, value) in [clear, set, load].into_iter().flatten() {
        if storage.edge.is_some() {
            edges.push(scope.edge(Some(net), active));
        }
        loads.push((Some(scope.condition(net, active)), value));
    }

    let is_enabled = storage.enable.map(|(net, active)| scope.condition(net, active));
    if let Some((net, pin)) = storage.reset.filter(|_| storage.clear().is_none()) {
        let is_reset = scope.condition(net, pin.active);
        let condition = match &is_enabled {
            Some(is_enabled) if pin.timing == ResetTiming::WhenEnabled => {
                format!("{is_enabled} && {is_reset}")
            }
            _ => is_reset,
        };
        loads.push((Some(condition), bit(pin.value)));
    }
    if storage.edge.is_some() || is_enabled.is_some() {
        loads.push((is_enabled, scope.net(storage.data)));
    }

    // A latch too assigns late, or a flip-flop behind it could take its new value on the edge that opens it.
    let statement = |(condition, value): &(Option<String>, String)| match condition {
        Some(condition) => format!("if ({condition}) {register} <= {value};"),
        None => format!("{register} <= {value};"),
    };
    let statements: Vec<String> = loads.iter().map(statement).collect();
    let event = if edges.is_empty() { "*".to_owned() } else { format!("({})", edges.join(" or ")) };
    let gap = if statements.len() > 1 { "\n    " } else { " " };
    format!("  always @{event}{gap}{}\n", statements.join("\n    else "))
}
