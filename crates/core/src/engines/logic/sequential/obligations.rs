//! What a circuit must do, listed for every input.

use fsmtail_formats::Cube;

/// Of nodes times inputs.
const MAX_LISTED: usize = 1 << 19;
const MAX_INPUTS: usize = 13;

/// A cube of up to 64 bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Pattern {
    pub(super) care: u64,
    /// 0 wherever `care` is.
    pub(super) value: u64,
}

impl Pattern {
    pub(super) const ANY: Self = Self { care: 0, value: 0 };

    fn of(cube: &Cube) -> Self {
        let with_literal = |pattern: Self, (bit, level): (usize, bool)| Self {
            care: pattern.care | 1 << bit,
            value: pattern.value | u64::from(level) << bit,
        };
        cube.literals().fold(Self::ANY, with_literal)
    }

    /// The bits in which `word` differs from it.
    pub(super) fn distance_to(self, word: u64) -> u32 {
        ((self.value ^ word) & self.care).count_ones()
    }

    pub(super) fn meet(self, other: Self) -> Option<Self> {
        let agree = (self.value ^ other.value) & self.care & other.care == 0;
        agree.then_some(Self { care: self.care | other.care, value: self.value | other.value })
    }
}

/// A state that serves a node must give a value of this set, and go to a state that serves the target.
#[derive(Clone, Copy)]
pub(crate) struct Obligation {
    pub(crate) output_set: u32,
    pub(crate) target: Option<u32>,
}

/// The start state serves node 0.
pub(crate) struct Obligations {
    pub(super) nodes: usize,
    pub(super) inputs: usize,
    pub(super) output_sets: Vec<Vec<Pattern>>,
    /// By node, and then by input. Bit `n` of an input's number is port `n`.
    lists: Vec<Vec<Obligation>>,
}

impl Obligations {
    pub(crate) fn can_list(nodes: usize, inputs: usize, outputs: usize) -> bool {
        inputs <= MAX_INPUTS && outputs <= u64::BITS as usize && nodes << inputs <= MAX_LISTED
    }

    /// With no obligation yet. `None` if there would be too many.
    pub(crate) fn new(nodes: usize, inputs: usize, outputs: usize) -> Option<Self> {
        let empty =
            || Self { nodes, inputs, output_sets: Vec::new(), lists: vec![Vec::new(); nodes << inputs] };
        Self::can_list(nodes, inputs, outputs).then(empty)
    }

    /// They are numbered as they come.
    pub(crate) fn add_output_set<'a>(&mut self, cubes: impl Iterator<Item = &'a Cube>) {
        self.output_sets.push(cubes.map(Pattern::of).collect());
    }

    pub(crate) fn add(&mut self, node: u32, inputs: &Cube, obligation: Obligation) {
        let inputs = Pattern::of(inputs);
        for input in (0..1 << self.inputs).filter(|&input| inputs.distance_to(input as u64) == 0) {
            self.lists[(node as usize) << self.inputs | input].push(obligation);
        }
    }

    pub(super) fn on(&self, node: u32, input: usize) -> &[Obligation] {
        &self.lists[(node as usize) << self.inputs | input]
    }
}
