//! Random tiny designs, held as plain arrays so that their meaning owes nothing to the library.

use std::fmt::Write;

use fastrand::Rng;
use fsmtail_core::{Budget, Design, DesignOptions, Error, HeadGaps, Machine};
use fsmtail_formats::{Cube, Source, Table, kiss2};

pub type Bits = Vec<Option<bool>>;

/// Bit `n` of an input number is input `n`. State 0 is the start.
#[derive(Clone, Debug)]
pub struct Tiny {
    pub inputs: Vec<&'static str>,
    pub outputs: Vec<&'static str>,
    pub steps: Vec<Vec<(Option<usize>, Bits)>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Single,
    Cascade,
    /// The tail has a side input, and the head an output that the tail ignores.
    SideInput,
    SharedInput,
    CutInHead,
    CutInTail,
}

#[derive(Clone, Debug)]
pub struct TinyCase {
    pub shape: Shape,
    pub head: Tiny,
    /// The tail, or the specification.
    pub reference: Tiny,
    pub is_synthesis: bool,
    pub tail_inputs: Vec<&'static str>,
    pub any_after_gaps: bool,
    pub moore: bool,
}

pub fn point(number: usize, width: usize) -> Cube {
    (0..width).map(|bit| Some(number >> bit & 1 == 1)).collect()
}

pub fn number(cube: &Cube) -> usize {
    cube.literals().map(|(bit, value)| usize::from(value) << bit).sum()
}

pub fn parse(text: &str) -> Table {
    kiss2::read(&Source::new("tiny", text), &mut Vec::new()).unwrap().remove(0)
}

impl Tiny {
    fn random(
        rng: &mut Rng,
        inputs: &[&'static str],
        outputs: &[&'static str],
        states: usize,
        open_in_ten: usize,
    ) -> Self {
        let mut step = |_| {
            let mut is_given = || rng.usize(..10) >= open_in_ten;
            let has_row = is_given();
            let has_next = is_given() || is_given();
            let bits: Vec<bool> = outputs.iter().map(|_| has_row && is_given()).collect();
            (
                (has_row && has_next).then(|| rng.usize(..states)),
                bits.into_iter().map(|given| given.then(|| rng.bool())).collect(),
            )
        };
        let steps = (0..states).map(|_| (0..1 << inputs.len()).map(&mut step).collect()).collect();
        Self { inputs: inputs.to_vec(), outputs: outputs.to_vec(), steps }
    }

    /// What the rows of a table add up to on each input.
    pub fn of(table: &Table) -> Self {
        let count = table.state_count();
        let start = table.reset().index();
        let step = |state, input| {
            let rows: Vec<_> = table
                .rows_of(state)
                .iter()
                .filter(|row| row.input.contains(&point(input, table.inputs())))
                .collect();
            let next =
                rows.iter().find_map(|row| row.next).map(|next| (next.index() + count - start) % count);
            (next, (0..table.outputs()).map(|bit| rows.iter().find_map(|row| row.output.get(bit))).collect())
        };
        let mut steps: Vec<Vec<_>> = table
            .states()
            .map(|state| (0..1 << table.inputs()).map(|input| step(state, input)).collect())
            .collect();
        steps.rotate_left(start);
        Self {
            inputs: vec!["a", "b", "c"][..table.inputs()].to_vec(),
            outputs: vec!["p", "q"][..table.outputs()].to_vec(),
            steps,
        }
    }

    /// KISS2 text in which rows are merged into cubes, and split into overlapping parts, at random.
    pub fn text(&self, rng: &mut Rng) -> String {
        let inputs = self.inputs.len();
        let outputs = self.outputs.len();
        let mut text = format!(
            ".i {inputs}\n.o {outputs}\n.ilb {}\n.ob {}\n.r s0\n",
            self.inputs.join(" "),
            self.outputs.join(" ")
        );
        for (state, steps) in self.steps.iter().enumerate() {
            writeln!(text, "{} s{state} * {}", Cube::free(inputs), Cube::free(outputs)).unwrap();
            for (input, step) in steps.iter().enumerate() {
                let mut cube = point(input, inputs);
                if let Some(bit) = (0..inputs).find(|bit| steps[input ^ 1 << bit] == *step) {
                    cube.set(bit, None);
                }
                let next = step.0.map_or("*".into(), |next| format!("s{next}"));
                let mut output = Cube::from_iter(step.1.clone());
                if outputs > 0 && rng.usize(..4) == 0 {
                    writeln!(text, "{cube} s{state} * {}", Cube::free(outputs).with(0, output.get(0)))
                        .unwrap();
                    output.set(0, None);
                }
                writeln!(text, "{cube} s{state} {next} {output}").unwrap();
            }
        }
        text
    }

    fn make_moore(&mut self, rng: &mut Rng, output: usize) {
        for steps in &mut self.steps {
            let value = rng.bool();
            for step in steps.iter_mut() {
                step.1[output] = step.1[output].and(Some(value));
            }
        }
    }
}

impl TinyCase {
    /// In two-way designs the fed-back bit `z` is always specified; everything else may be open.
    pub fn random(rng: &mut Rng, shape: Shape, is_synthesis: bool) -> Self {
        let (head_inputs, head_outputs, tail_inputs): (&[_], &[_], &[_]) = match shape {
            Shape::Single => (&[], &[], if rng.bool() { &["x"] } else { &["x", "u"] }),
            Shape::Cascade if rng.bool() => (&["x"], &["y", "w"], &["y", "w"]),
            Shape::Cascade => (&["x"], &["y"], &["y"]),
            Shape::SideInput if is_synthesis => (&["x"], &["y"], &["y", "u"]),
            Shape::SideInput => (&["x"], &["w", "y"], &["u", "y"]),
            Shape::SharedInput => (&["x"], &["y"], &["y", "x"]),
            Shape::CutInHead | Shape::CutInTail => (&["x", "z"], &["y"], &["y"]),
        };
        let spec_inputs: &[_] = if shape == Shape::SideInput { &["u", "x"] } else { &["x"] };
        let (heads, tails) = if is_synthesis {
            (rng.usize(1..=2), rng.usize(1..=3))
        } else {
            (rng.usize(1..=3), rng.usize(2..=6))
        };
        let head_open = rng.usize(..3);
        let tail_open = rng.usize(..4);
        let mut head = Tiny::random(rng, head_inputs, head_outputs, heads, head_open);
        let outputs: &[_] = if rng.bool() { &["z"] } else { &["z", "v"] };
        let mut reference = Tiny::random(
            rng,
            if is_synthesis { spec_inputs } else { tail_inputs },
            outputs,
            tails,
            tail_open,
        );
        if matches!(shape, Shape::CutInHead | Shape::CutInTail) {
            for step in reference.steps.iter_mut().flatten() {
                step.1[0] = Some(rng.bool());
            }
        }
        match shape {
            Shape::Single => head.steps = vec![vec![(Some(0), Vec::new())]],
            Shape::CutInHead => head
                .steps
                .iter_mut()
                .for_each(|steps| (0..2).for_each(|x| steps[x + 2].1 = steps[x].1.clone())),
            Shape::CutInTail => {
                reference.make_moore(rng, 0);
                head.steps[0][0].1 = vec![Some(false)];
                head.steps[0][2].1 = vec![Some(true)];
            }
            _ => {}
        }
        let moore = rng.usize(..4) == 0;
        for output in (0..outputs.len()).filter(|_| moore) {
            reference.make_moore(rng, output);
        }
        Self {
            shape,
            head,
            reference,
            is_synthesis,
            tail_inputs: tail_inputs.to_vec(),
            any_after_gaps: rng.usize(..4) == 0,
            moore,
        }
    }

    pub fn try_design(&self, rng: &mut Rng) -> Result<Design, Error> {
        let mut options = DesignOptions::default();
        options.moore = self.moore;
        options.head_gaps = if self.any_after_gaps { HeadGaps::Any } else { HeadGaps::Never };
        if self.shape == Shape::SharedInput {
            options.shared_inputs.push("x".to_owned());
        }
        let head = parse(&self.head.text(rng));
        let reference = Machine::new("tiny", parse(&self.reference.text(rng)));
        match self.shape {
            Shape::Single => Design::single(reference, &options, &Budget::default()),
            _ if self.is_synthesis => Design::synthesis(head, reference, &options, &Budget::default()),
            _ => Design::cascade(head, reference, &options, &Budget::default()),
        }
    }

    /// The outputs that a tail must compute from its state alone.
    pub fn moore_outputs(&self) -> std::ops::Range<usize> {
        0..if self.moore { self.reference.outputs.len() } else { usize::from(self.shape == Shape::CutInTail) }
    }
}

/// `count` cases of each shape, with their designs.
pub fn cases(
    shapes: &[Shape],
    is_synthesis: bool,
    count: u64,
) -> impl Iterator<Item = (TinyCase, Design, Rng)> {
    shapes.iter().flat_map(move |&shape| {
        (0..count).map(move |seed| {
            let mut rng = Rng::with_seed(seed * 10 + shape as u64);
            let case = TinyCase::random(&mut rng, shape, is_synthesis);
            let design = case.try_design(&mut rng).unwrap();
            (case, design, rng)
        })
    })
}

pub const SHAPES: [Shape; 6] =
    [Shape::Single, Shape::Cascade, Shape::SideInput, Shape::SharedInput, Shape::CutInHead, Shape::CutInTail];
