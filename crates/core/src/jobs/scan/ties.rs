//! Holds inputs of the top model at given values.

use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::{Model, Part};
use indexmap::{IndexMap, IndexSet};

use crate::base::error::Result;
use crate::engines::netlist::register_name;

/// Makes constants of the inputs, and gives the level of each of their bits. If a bit is tied twice, the later tie counts.
pub(super) fn tie(model: &mut Model, ties: &[(String, u128)]) -> Result<IndexMap<String, bool>> {
    let mut levels = IndexMap::new();
    for (name, value) in ties {
        let refuse = |cause: String| Diagnostic::new(cause).at(&model.file, model.line);
        let port = model.header.iter().flat_map(|header| &header.ports).find(|port| port.name == *name);
        let mut bits: Vec<String> =
            model.inputs.iter().filter(|net| *net == name || register_name(net) == name).cloned().collect();
        bits.sort_by_key(|net| match port {
            Some(port) => port.bits().iter().position(|bit| bit == net).map(|weight| weight as i64),
            None => crate::engines::netlist::bit_of(net).map(|(_, index)| index),
        });

        if model.table.is_some() {
            let cause = format!("model `{}` is a state table, whose inputs cannot be tied", model.name);
            return Err(refuse(cause).into());
        }
        if bits.is_empty() {
            let known: IndexSet<&str> = model.inputs.iter().map(|net| register_name(net)).collect();
            let cause = format!("model `{}` has no input `{name}` to tie", model.name);
            let help =
                format!("its inputs are: {}", Vec::from_iter(known.iter().copied().take(50)).join(" "));
            return Err(refuse(cause).help(help).suggesting(name, known).into());
        }
        if (u128::BITS - value.leading_zeros()) as usize > bits.len() {
            let cause = format!("{value} does not fit the input `{name}`, whose width is {}", bits.len());
            return Err(refuse(cause).into());
        }
        for (weight, bit) in (0..).zip(bits) {
            levels.insert(bit, value.checked_shr(weight).unwrap_or(0) & 1 == 1);
        }
    }
    model.inputs.retain(|net| !levels.contains_key(net));
    model.elements.extend(levels.iter().map(|(net, &level)| Part::constant(level, net).into()));
    Ok(levels)
}
