//! Synthesis problems of polynomial size whose every solution is exponential (the paper's lower bound).

use indexmap::IndexSet;

use crate::mealy::Mealy;

/// Inputs are `a` and `b`. Outputs are those, and "nothing yet".
const B: usize = 1;
const NOTHING_YET: usize = 2;
/// The fresh symbol of the splitting construction, on the wires and at the output.
const OFF_WIRE: usize = 2;
const OFF_OUTPUT: usize = 3;

/// An observation machine: by state and input, an output and one or two next states, if it is defined.
pub type Observations = Vec<[Option<(usize, Vec<usize>)>; 2]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Phase {
    Reading { time: usize },
    Remembering { position: usize, input: usize, time: usize },
    Done,
}

/// After `n` inputs, the first `b` at offset `i` asks for input number `i`, so all must be remembered.
pub fn observations(n: usize) -> Observations {
    let step = |state, input| match state {
        Phase::Reading { time } => {
            let branch = Phase::Remembering { position: time, input, time: time + 1 };
            let mut targets = vec![branch];
            if time + 1 < n {
                targets.push(Phase::Reading { time: time + 1 });
            }
            Some((NOTHING_YET, targets))
        }
        Phase::Remembering { position, input: kept, time } if time == n + position => {
            Some((if input == B { kept } else { NOTHING_YET }, vec![Phase::Done]))
        }
        Phase::Remembering { time, .. } if time >= n && input == B => None,
        Phase::Remembering { position, input, time } => {
            Some((NOTHING_YET, vec![Phase::Remembering { position, input, time: time + 1 }]))
        }
        Phase::Done => None,
    };
    let mut states = IndexSet::from([Phase::Reading { time: 0 }]);
    let mut machine = Observations::new();
    while let Some(&state) = states.get_index(machine.len()) {
        machine.push([0, B].map(|input| {
            let (output, targets): (usize, Vec<Phase>) = step(state, input)?;
            Some((output, targets.into_iter().map(|target| states.insert_full(target).0).collect()))
        }));
    }
    machine
}

/// The splitting construction: a head and a specification whose tails all implement `machine`.
/// A second input bit, which the head hides, picks the branch.
pub fn split(machine: &Observations) -> [Mealy; 2] {
    let off = machine.len();
    let branch = |state: usize, input: usize| {
        let (output, targets) = machine.get(state)?[input / 2].as_ref()?;
        Some((*targets.get(input % 2)?, *output))
    };
    [
        Mealy::from_fn(off + 1, 2, 2, |state, input| {
            branch(state, input).map_or((off, OFF_WIRE), |(next, _)| (next, input / 2))
        }),
        Mealy::from_fn(off + 1, 2, 2, |state, input| branch(state, input).unwrap_or((off, OFF_OUTPUT))),
    ]
}
