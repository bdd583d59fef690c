//! Where an output may be any set of values, the minimum is still exact, and certified.

use fastrand::Rng;
use fsmtail_core::{
    Budget, Design, DesignOptions, LogicOptions, Machine, Objective, Options, Shortcuts, check_certificate,
    optimize,
};
use fsmtail_formats::{Source, Table, certificate, hoa};

use crate::minimum::with_shortcuts;
use crate::tiny::{parse, point};

const OUTPUTS: usize = 2;
const VALUES: usize = 1 << OUTPUTS;

/// By state and by the value of its one input: the next state, and a bit for each output value that is allowed.
#[derive(Debug)]
struct Strategy(Vec<[Option<(usize, u8)>; 2]>);

fn values_in(set: u8) -> impl Iterator<Item = usize> {
    (0..VALUES).filter(move |value| set >> value & 1 == 1)
}

impl Strategy {
    /// Large sets often meet in pairs, and not all together.
    fn random(rng: &mut Rng) -> Self {
        let states = rng.usize(2..=5);
        let mut step = |state: usize, input: usize| {
            let next = if input == 0 { (state + 1) % states } else { rng.usize(..states) };
            let set = 1 << rng.usize(..VALUES) | 1 << rng.usize(..VALUES) | 1 << rng.usize(..VALUES);
            (input == 0 || rng.u8(..6) > 0).then_some((next, set))
        };
        Self((0..states).map(|state| [step(state, 0), step(state, 1)]).collect())
    }

    fn steps(&self) -> impl Iterator<Item = (usize, usize, usize, u8)> {
        let places = (0..self.0.len()).flat_map(|state| [(state, 0), (state, 1)]);
        places.filter_map(|(state, input)| self.0[state][input].map(|(next, set)| (state, input, next, set)))
    }

    fn kiss2(&self) -> Table {
        let row = |(state, input, next, set)| {
            let outputs = Vec::from_iter(values_in(set).map(|value| point(value, OUTPUTS).to_string()));
            format!("{input} s{state} s{next} {}\n", outputs.join(" + "))
        };
        parse(&format!(".i 1\n.o {OUTPUTS}\n{}", String::from_iter(self.steps().map(row))))
    }

    /// The input stands between the outputs, and each value has an edge of its own.
    fn hoa(&self) -> Table {
        let mut text =
            "HOA: v1 Start: 0 AP: 3 \"a\" \"i\" \"b\" controllable-AP: 0 2 Acceptance: 0 t --BODY--"
                .to_owned();
        for state in 0..self.0.len() {
            text += &format!("\nState: {state}");
            for (_, input, next, set) in self.steps().filter(|step| step.0 == state) {
                for value in values_in(set).map(|value| point(value, OUTPUTS)) {
                    let signs = [value.get(0), Some(input == 1), value.get(1)];
                    let [a, i, b] = signs.map(|level| if level == Some(true) { "" } else { "!" });
                    text += &format!(" [{a}0 & {i}1 & {b}2] {next}");
                }
            }
        }
        hoa::read(&Source::new("test", text + "\n--END--")).unwrap().remove(0)
    }

    /// For a machine with these next states, by state and input: the outputs that suit all that it may stand for.
    fn outputs_left(&self, next_of: impl Fn(usize, usize) -> usize, states: usize) -> Vec<[u8; 2]> {
        let mut left = vec![[u8::MAX; 2]; states];
        let mut pairs = vec![(0, 0)];
        let mut visited = 0;
        while let Some(&(own, state)) = pairs.get(visited) {
            visited += 1;
            for (input, &step) in self.0[state].iter().enumerate() {
                let Some((next, set)) = step else { continue };
                left[own][input] &= set;
                let pair = (next_of(own, input), next);
                if !pairs.contains(&pair) {
                    pairs.push(pair);
                }
            }
        }
        left
    }

    fn has_a_machine(&self, states: usize) -> bool {
        (0..states.pow(2 * states as u32)).filter(|_| states > 0).any(|number| {
            let digit = |state: usize, input: usize| number / states.pow((2 * state + input) as u32) % states;
            self.outputs_left(digit, states).as_flattened().iter().all(|&set| set != 0)
        })
    }

    #[track_caller]
    fn assert_allows(&self, table: &Table) {
        assert_eq!(table.reset().index(), 0);
        let rows = |state: usize, input: usize| {
            let rows = table.rows().iter();
            rows.filter(move |row| row.state.index() == state && row.input.contains(&point(input, 1)))
        };
        let next_of = |state, input| rows(state, input).find_map(|row| row.next).unwrap().index();
        for (state, left) in self.outputs_left(next_of, table.state_count()).into_iter().enumerate() {
            for (input, set) in left.into_iter().enumerate() {
                for value in values_in(!set).map(|value| point(value, OUTPUTS)) {
                    let forbids =
                        |row: &fsmtail_formats::Row| !row.outputs().any(|cube| cube.contains(&value));
                    assert!(rows(state, input).any(forbids), "{self:?}");
                }
            }
        }
    }
}

fn design_of(table: Table) -> Design {
    Design::single(Machine::new("strategy", table), &DesignOptions::default(), &Budget::default()).unwrap()
}

#[test]
fn the_minimum_is_that_of_brute_force_and_its_certificate_shows_no_more() {
    let rng = &mut Rng::with_seed(5);
    let mut beyond_cubes = 0;
    let mut proofs = 0;
    for _ in 0..1000 {
        let strategy = Strategy::random(rng);
        let table = if rng.bool() { strategy.kiss2() } else { strategy.hoa() };
        let loosened = table.loosened().cloned();
        let design = design_of(table);
        let mut options = with_shortcuts(if rng.bool() { Shortcuts::NONE } else { Shortcuts::default() });
        options.certifies = true;
        let outcome = optimize(&design, &options).unwrap();
        let tail = outcome.tail.as_ref().unwrap().machine.table();
        strategy.assert_allows(tail);
        assert!(outcome.is_minimum() && !strategy.has_a_machine(tail.state_count() - 1), "{strategy:?}");

        let text = certificate::write(outcome.certificate.as_ref().unwrap());
        let mut own = certificate::read(&Source::new("certificate", text)).unwrap();
        let holds = |own: &_| check_certificate(&design, own, &Budget::default()).unwrap().is_none();
        assert!(own.bound == tail.state_count() && holds(&own), "{own:?} for {strategy:?}");
        proofs += usize::from(!own.proof.is_empty());
        own.bound += 1;
        assert!(!holds(&own), "{own:?} for {strategy:?}");

        // Earlier releases certified the bound of the smallest cubes around the sets.
        let Some(loosened) = loosened else { continue };
        let old = optimize(&design_of(loosened), &options).unwrap().certificate.unwrap();
        assert!(
            certificate::write(&old).starts_with(".fsmtail_certificate 1\n") && holds(&old),
            "{strategy:?}"
        );
        beyond_cubes += usize::from(old.bound < tail.state_count());
    }
    assert!(beyond_cubes > 50 && proofs > 50, "{beyond_cubes} beyond cubes, {proofs} proofs");
}

#[test]
fn the_least_area_keeps_to_the_sets() {
    let rng = &mut Rng::with_seed(6);
    let mut logic = LogicOptions::default();
    logic.objective = Objective::Area;
    logic.effort = 1;
    logic.latch_cost = 1;
    let mut options = Options::default();
    options.logic = Some(logic);
    for _ in 0..60 {
        let strategy = Strategy::random(rng);
        let tail = optimize(&design_of(strategy.hoa()), &options).unwrap().tail.unwrap();
        assert!(tail.gates.is_some());
        strategy.assert_allows(tail.machine.table());
    }
}
