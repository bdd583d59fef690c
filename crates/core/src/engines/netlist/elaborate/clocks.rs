//! The rule that a machine has one clock, which is an input and is not data.

use fsmtail_formats::Diagnostic;

use super::cone::Cone;
use crate::base::error::Result;
use crate::model::aig::Lit;
use crate::model::graph::NetId;

impl Cone<'_> {
    /// Such as "the rising edge of `clk`", or an error at `net` if the clock is no input.
    pub(crate) fn describe_clock(&self, net: NetId, clock: Lit) -> std::result::Result<String, Diagnostic> {
        let edge = if clock.is_complemented() { "falling" } else { "rising" };
        match self.graph.net_behind(clock) {
            Some(input) => Ok(format!("the {edge} edge of `{}`", self.flat.net_name(input))),
            None if clock.node() == self.graph.implicit_clock.node() => {
                Ok(format!("the {edge} edge of the implicit clock"))
            }
            None => Err(self
                .flat
                .blame(net, |net| format!("the clock of {net} is gated or derived, not an input"))),
        }
    }

    /// The one clock of all latches, if there are any.
    pub(crate) fn common_clock(&self) -> Result<Option<Lit>> {
        let Some(first) = self.graph.latches.first() else { return Ok(None) };
        let first_name = self.flat.net_name(first.net);
        let first_clock = self.describe_clock(first.net, first.clock)?;
        let Some(other) = self.graph.latches.iter().find(|latch| latch.clock != first.clock) else {
            return Ok(Some(first.clock));
        };
        let clock = self.describe_clock(other.net, other.clock)?;
        let cause =
            |net| format!("several clocks: {net} takes {clock}, but `{first_name}` takes {first_clock}");
        Err(self.flat.blame(other.net, cause).into())
    }

    /// Fails if `roots`, or the next value of a latch, depend on one of `clocks`.
    pub(crate) fn refuse_clock_as_data(
        &self,
        roots: impl Iterator<Item = Lit>,
        clocks: &[Lit],
    ) -> Result<()> {
        let is_read = self.graph.aig.cone(roots.chain(self.graph.latches.iter().map(|latch| latch.next)));
        match clocks
            .iter()
            .filter(|clock| is_read[clock.node()])
            .find_map(|&clock| self.graph.net_behind(clock))
        {
            Some(net) => {
                Err(self.flat.blame(net, |net| format!("the clock {net} is also used as data")).into())
            }
            None => Ok(()),
        }
    }
}
