//! A run as the signals that a simulator would show, from power-up on.

use indexmap::IndexMap;

use super::evidence::Evidence;
use super::{Scan, Witness};
use crate::engines::netlist::{InputRole, bit_of, register_name};
use crate::model::aig::Lit;
use crate::model::system::Run;

/// One bus of a waveform. Inputs change at even times, and clocks have their edges at odd ones.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wave {
    /// With the instances that it is in, as in `core.state`.
    pub name: String,
    /// The indices of its first and its last bit, if it has any.
    pub range: Option<[i64; 2]>,
    /// Whether the run drives it. Otherwise it is a register.
    pub is_input: bool,
    /// The position of the machine whose register it is.
    pub machine: Option<usize>,
    /// Times, each with the value from then on, as `0`, `1` and `x`.
    pub changes: Vec<(u64, String)>,
}

/// One bit of a wave: for each half of a step, where it is sure to be 0 and to be 1.
type Bit = [[Lit; 2]; 2];

fn digit(is_zero: bool, is_one: bool) -> char {
    match (is_zero, is_one) {
        (true, _) => '0',
        (_, true) => '1',
        _ => 'x',
    }
}

impl Scan {
    /// The run of a witness from power-up through the reset: the clocks, the inputs, the machines, and
    /// the registers whose values at power-up it has chosen.
    pub fn waveform(&self, witness: &Witness) -> Vec<Wave> {
        let hardware = &self.evidence.verdicts.hardware;
        let (mut waves, bits): (Vec<Wave>, Vec<Vec<Bit>>) = self.buses(witness).into_iter().unzip();
        let signals: Vec<Lit> = bits.iter().flatten().flatten().flatten().copied().collect();
        for (step, values) in (0..).zip(hardware.system.replay(&self.whole_run(witness), &signals)) {
            let mut values = values.chunks(4);
            for (wave, bits) in waves.iter_mut().zip(&bits) {
                let bits: Vec<&[bool]> = values.by_ref().take(bits.len()).collect();
                for half in 0..2 {
                    let value: String =
                        bits.iter().map(|bit| digit(bit[2 * half], bit[2 * half + 1])).collect();
                    if wave.changes.last().is_none_or(|(_, last)| *last != value) {
                        wave.changes.push((2 * step + half as u64, value));
                    }
                }
            }
        }
        waves
    }

    /// The inputs that cannot matter are at rest.
    fn whole_run(&self, witness: &Witness) -> Run {
        let hardware = &self.evidence.verdicts.hardware;
        let roots: Vec<Lit> = witness.roots.iter().map(|&root| hardware.surely(root)).collect();
        let matters = hardware.system.part(&roots, &hardware.system.bits_behind(&roots)).inputs;
        let mut run = hardware.starts.lead_in(&witness.trace.choices);
        let lead_in = run.cycles.len();
        run.cycles.extend(witness.trace.run.cycles.iter().cloned());
        for (input, &held) in
            hardware.held.iter().enumerate().filter(|&(input, _)| !matters.contains(&Some(input)))
        {
            let first = if held.is_some() { lead_in } else { 0 };
            for cycle in run.cycles[first..].iter_mut() {
                cycle[input] = held == Some(true);
            }
        }
        run
    }

    fn buses(&self, witness: &Witness) -> Vec<(Wave, Vec<Bit>)> {
        let Evidence { behaviour, verdicts, latches, tied, listings, ascending } = &self.evidence;
        let hardware = &verdicts.hardware;
        let system = &behaviour.system;
        let known = |halves: [Lit; 2]| halves.map(|level| [!level, level]);
        let stored = |bit: usize| {
            [behaviour.shown[bit], system.bits[bit].next]
                .map(|level| [!level, level].map(|side| hardware.surely(side)))
        };

        // By bus, and then by index.
        let mut buses = IndexMap::<(String, bool, Option<usize>), Vec<(Option<i64>, Bit)>>::new();
        let mut add = |net: &str, is_input, machine, bit| {
            buses
                .entry((register_name(net).to_owned(), is_input, machine))
                .or_default()
                .push((bit_of(net).map(|(_, index)| index), bit));
        };
        if let Some(&halves) = hardware.clocks.get(&0) {
            add("clock", true, None, known(halves));
        }
        for ((&variable, (name, role)), applied) in
            system.inputs.iter().zip(&behaviour.inputs).zip(&hardware.applied)
        {
            let given = applied
                .filter(|_| matches!(role, InputRole::Free | InputRole::Reset(_)))
                .map(|level| [level; 2]);
            if let Some(halves) = hardware.clocks.get(&variable.node()).copied().or(given) {
                add(name, true, None, known(halves));
            }
        }
        for (name, &level) in tied.iter() {
            add(name, true, None, known([Lit::TRUE.is(level); 2]));
        }
        for (position, (machine, listing)) in self.machines.iter().zip(listings).enumerate() {
            for (net, latch) in machine.latches.iter().zip(&listing.latches) {
                let name = if register_name(net) == machine.name { net } else { &machine.name };
                add(name, false, Some(position), stored(latch.index()));
            }
        }

        let is_chosen =
            |net: &String| witness.start.iter().any(|(own, _)| register_name(own) == register_name(net));
        let is_in_a_machine = |bit: usize| {
            listings.iter().flat_map(|listing| &listing.latches).any(|latch| latch.index() == bit)
        };
        for (bit, net) in
            latches.iter().enumerate().filter(|&(bit, net)| is_chosen(net) && !is_in_a_machine(bit))
        {
            add(net, false, None, stored(bit));
        }

        let buses = buses.into_iter().map(|((name, is_input, machine), mut bits)| {
            bits.sort_by_key(|&(index, _)| std::cmp::Reverse(index));
            if ascending.contains(&name) {
                bits.reverse();
            }
            let (first, _) = bits[0];
            let (last, _) = bits[bits.len() - 1];
            let wave = Wave {
                name,
                range: first.zip(last).map(<[i64; 2]>::from),
                is_input,
                machine,
                changes: Vec::new(),
            };
            (wave, bits.into_iter().map(|(_, bit)| bit).collect())
        });
        buses.collect()
    }
}
