//! The state that a circuit starts in: from its initial values, or from its reset.

use fsmtail_formats::Cube;

use super::cases::forced_value;
use super::cone::Cone;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::Lit;

/// The latches' values at the start, in order. With a `reset`, which is true while it is asserted,
/// a latch that the reset leaves alone may hold anything.
pub(super) fn start_state(cone: &Cone, reset: Option<Lit>, budget: &Budget) -> Result<Cube> {
    let flat = cone.flat;
    if let Some(latch) = cone.latches.iter().find(|latch| latch.clear.is_some() && latch.clear != reset) {
        let hint = latch.clear.and_then(|clear| Some((cone.input_behind(clear)?, !clear.is_complemented())));
        let help = match hint.filter(|_| reset.is_none()) {
            Some((input, active)) => {
                format!("give --reset {}={}", flat.nets[cone.inputs[input].0].name, u8::from(active))
            }
            None => "an asynchronous reset must be the design's --reset, at its active level".to_owned(),
        };
        let cause = |net| format!("flip-flop {net} has an asynchronous reset that is not the design's");
        return Err(flat.blame(latch.net, cause).help(help).into());
    }
    let initial: Cube = cone.latches.iter().map(|latch| latch.init).collect();
    let Some(reset) = reset else {
        return match cone.latches.iter().find(|latch| latch.init.is_none()) {
            None => Ok(initial),
            Some(latch) => Err(flat
                .blame(latch.net, |net| format!("latch {net} has no initial value"))
                .help("name the reset input with --reset NAME[=0|1]; if the RTL has initial values, run `dffunmap` in Yosys to keep them")
                .into()),
        };
    };
    let forced = cone
        .latches
        .iter()
        .map(|latch| forced_value(&cone.aig, latch.next, reset, budget))
        .collect::<Result<Cube>>()?;
    let powers_up_reset = initial.literal_count() == initial.width() && forced.contains(&initial);
    Ok(if powers_up_reset { initial } else { forced })
}

/// The first latch that `reset` does not bring to one value within a cycle.
pub(super) fn unreset_latch(cone: &Cone, reset: Lit, budget: &Budget) -> Result<Option<usize>> {
    for (position, latch) in cone.latches.iter().enumerate() {
        if forced_value(&cone.aig, latch.next, reset, budget)?.is_none() {
            return Ok(Some(position));
        }
    }
    Ok(None)
}
