//! The move that gives a flip-flop other controls.

use super::Annealer;
use crate::base::error::Result;
use crate::engines::luts::anneal::state::Move;
use crate::engines::luts::network::{Controls, Gate, Kind, Node, ONE, ZERO};
use crate::engines::luts::signature::Signature;
use crate::model::truth::VARIABLES;

/// The flip-flops whose controls are tried.
const DONORS: usize = 12;

/// Other controls for a flip-flop.
struct Rewiring {
    controls: Controls,
    enable: Node,
    reset: Node,
}

impl Rewiring {
    fn gate(&self, data: Node, held: Node) -> Gate {
        Gate::next(self.controls, [data, self.enable, self.reset, held])
    }
}

impl Annealer<'_> {
    /// Gives a flip-flop the enable and reset of another, or none, and data of its own to go with them.
    ///
    /// An enable takes longer to reach than data does, so a critical flip-flop may get a further LUT to do its work.
    pub(super) fn reload(&mut self, target: Node, own: Controls, is_critical: bool) -> Result<()> {
        let network = &self.state.network;
        let old = network.gates[target];
        let data = &network.gates[old.data()];
        let adds_a_lut = is_critical && self.rng.bool();
        // A carry chain that mixes controls must be cut. A further LUT takes the flip-flop out of the chain.
        let reads_a_carry = data.inputs().iter().any(|&input| network.gates[input].kind == Kind::Carry);
        let is_in_a_chain =
            reads_a_carry || data.kind == Kind::Lut && network.carry_beside(old.data()).is_some();
        if is_in_a_chain && !adds_a_lut {
            return Ok(());
        }
        let replaces_a_lut = data.kind == Kind::Lut && network.is_movable(old.data()) && !adds_a_lut;
        let model = if replaces_a_lut { old.data() } else { target };

        let care = self.open_window(target, 0);
        let Some((rewiring, loads_data)) = (0..DONORS).find_map(|_| self.other_controls(target, own, care))
        else {
            return Ok(());
        };
        self.collect_divisors();
        let Some(lut) = self.find_lut(target, model, loads_data) else { return Ok(()) };
        let [spare, _] = self.state.spares();
        let (data, helper) = match *lut.inputs() {
            [] => (Node::constant(lut.table != 0), None),
            [input] if lut.table == VARIABLES[0] => (input, None),
            _ => (spare, Some(lut)),
        };
        let gate = rewiring.gate(data, old.held());
        if gate != old {
            self.offer(&Move::new(target, gate, helper))?;
        }
        Ok(())
    }

    /// Controls that suit the flip-flop in the patterns of `care`, and those patterns in which it then loads its data.
    fn other_controls(
        &mut self,
        target: Node,
        own: Controls,
        care: Signature,
    ) -> Option<(Rewiring, Signature)> {
        let rewiring = self.random_controls(target, own)?;
        self.work += 60;
        let state = &self.state;
        let old = &state.network.gates[target];
        let [with_low_data, with_high_data] = [ZERO, ONE]
            .map(|data| Signature::of(&rewiring.gate(data, old.held()), |input| &state.values[input]));
        let loads_data = with_low_data ^ with_high_data;
        let is_wrong = !loads_data & (with_low_data ^ state.values[target]);
        let may_read = |net: Node| old.inputs().contains(&net) || state.may_reach(target, net);
        let suits = (care & is_wrong).is_zero() && may_read(rewiring.enable) && may_read(rewiring.reset);
        suits.then(|| (rewiring, care & loads_data))
    }

    /// Its own, none, or mostly those of another flip-flop. Only combinations that are in use are tried, since each further
    /// one makes placement harder.
    fn random_controls(&mut self, target: Node, own: Controls) -> Option<Rewiring> {
        let gates = &self.state.network.gates;
        let old = &gates[target];
        let donor = &gates[self.flip_flops[self.rng.usize(..self.flip_flops.len())]];
        let Kind::Next(donated) = donor.kind else { return None };
        let reset_value = self.rng.bool();
        match self.rng.u8(..16) {
            0 => Some(Rewiring { controls: own, enable: old.enable(), reset: old.reset() }),
            1 => Some(Rewiring {
                controls: Controls { enable_level: true, reset_level: true, ..own },
                enable: ONE,
                reset: ZERO,
            }),
            _ => {
                let is_other = donor.enable() != old.enable() || donor.reset() != old.reset();
                let cell_has_the_pins = own.may_gain_enable
                    && (donor.reset() == ZERO || own.may_gain_reset[usize::from(reset_value)]);
                let controls = Controls {
                    enable_level: donated.enable_level,
                    reset_level: donated.reset_level,
                    reset_value,
                    ..own
                };
                let rewiring = Rewiring { controls, enable: donor.enable(), reset: donor.reset() };
                (donated.clock == own.clock && is_other && cell_has_the_pins).then_some(rewiring)
            }
        }
    }
}
