//! Every state that a random design can reach, found without its Verilog.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::generator::{Design, INPUTS, TIMED, Test};

/// By machine, its register and its timer.
type Moment = [[u32; 2]; 2];

#[derive(Default)]
pub struct Walk {
    /// By machine, in codes.
    pub states: [BTreeSet<u32>; 2],
    pub steps: [BTreeSet<[u32; 2]>; 2],
    moments: IndexSet<Moment>,
    /// By moment, those that lead to it.
    before: Vec<Vec<usize>>,
}

fn next(design: &Design, now: Moment, inputs: u32) -> Moment {
    [0, 1].map(|position| {
        let machine = &design.machines[position];
        let [code, timer] = now[position];
        let holds = |test: &Test| match *test {
            Test::Input(input) => inputs >> input & 1 == 1,
            Test::Timer(count) => timer == count,
            Test::Peer(state, is_there) => {
                (now[1 - position][0] == design.machines[1 - position].codes[state]) == is_there
            }
        };
        let arm =
            machine.codes.iter().position(|&own| own == code).map_or(&[][..], |state| &machine.arms[state]);
        let taken = arm.iter().find(|(tests, _)| tests.iter().all(holds));
        [
            taken.map_or(code, |&(_, to)| machine.codes[to] % (1 << machine.width)),
            if code == machine.codes[TIMED] { (timer + 1) % 64 } else { 0 },
        ]
    })
}

impl Walk {
    pub fn of(design: &Design) -> Self {
        let mut walk = Self::default();
        let mut visited = 0;
        walk.moments.insert(design.machines.each_ref().map(|machine| [machine.codes[0], 0]));
        while let Some(&now) = walk.moments.get_index(visited) {
            for then in (0..1 << INPUTS).map(|inputs| next(design, now, inputs)) {
                for machine in 0..2 {
                    walk.states[machine].insert(now[machine][0]);
                    walk.steps[machine].insert([now[machine][0], then[machine][0]]);
                }
                let (position, _) = walk.moments.insert_full(then);
                walk.before.resize(walk.moments.len(), Vec::new());
                walk.before[position].push(visited);
            }
            visited += 1;
        }
        walk
    }

    /// Whether there is a moment from which the machine only ever has these codes.
    pub fn can_be_stuck(&self, machine: usize, codes: &[u32]) -> bool {
        let outside =
            (0..self.moments.len()).filter(|&moment| !codes.contains(&self.moments[moment][machine][0]));
        let mut gets_out: IndexSet<usize> = outside.collect();
        let mut visited = 0;
        while let Some(&moment) = gets_out.get_index(visited) {
            gets_out.extend(&self.before[moment]);
            visited += 1;
        }
        gets_out.len() < self.moments.len()
    }
}
