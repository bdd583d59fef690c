//! Shrinks a graph by rebuilding gates from other nodes, using all the don't cares of each.
//!
//! Every literal has the set of rows on which three-valued simulation shows it true. A gate matters
//! on the rows where changing it loses a demanded value, and any chain will do that has its value
//! there. A table's rows say all there is to say. A fragment's rows are samples, and a SAT solver
//! either confirms each chain or supplies a row that refutes it.

mod chain;
mod finder;
mod relation;
mod samples;
mod simulated;
mod validation;

use fastrand::Rng;
use multiversion::multiversion;

use self::chain::Chain;
use self::finder::{Aim, ResubstitutionFinder};
pub(crate) use self::relation::Relation;
use self::samples::Samples;
use self::simulated::SimulatedAig;
use self::validation::{Validator, Validity};
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::logic::two_level::encoded::Encoded;
use crate::model::aig::{Aig, Lit};
use crate::model::fragment::{Fragment, Restrictions};

/// How often a gate is tried again after a chain has been refuted.
const RETRIES: usize = 3;
/// In every other pass, this share of the gates grows if it can, unless the graph is already larger
/// than the best by one part in [`DRIFT`].
const UPHILL_PERCENT: usize = 40;
const DRIFT: usize = 16;

/// How long to go on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// Word operations, for limits that are the same on every computer. One pass is always made.
    pub(crate) work: usize,
    /// The passes in a row that may save nothing.
    pub(crate) patience: usize,
    pub(crate) seed: u64,
}

/// The smallest graph found.
pub(crate) struct Shrunk {
    pub(crate) aig: Aig,
    pub(crate) functions: Vec<Lit>,
    pub(crate) work: usize,
}

struct Shrinker<'a> {
    simulated: SimulatedAig,
    finder: ResubstitutionFinder,
    /// `None` where the rows are complete.
    sampling: Option<(Samples<'a>, Validator<'a>)>,
    rng: Rng,
    budget: &'a Budget,
}

/// Logic for a table under its present codes. The graph's first nodes after the constant are the variables.
pub(crate) fn shrink_table(
    encoded: &Encoded,
    aig: &Aig,
    functions: &[Lit],
    effort: Effort,
    budget: &Budget,
) -> Result<Shrunk> {
    let mut simulated = SimulatedAig::new(aig, functions, &encoded.restrictions, encoded.rows());
    simulated.set_rows(&encoded.with_literal, &encoded.demands);
    Shrinker::on_all_rows(simulated, effort, budget).run(effort)
}

/// Logic that keeps to the `relations` on some rows, each of which gives every variable a value.
/// `with_literal` has, by `2 * variable + value`, the rows that have it.
pub(crate) fn shrink_within(
    relations: Vec<Relation>,
    (with_literal, rows): (&BitMatrix, usize),
    (aig, functions): (&Aig, &[Lit]),
    effort: Effort,
    budget: &Budget,
) -> Result<Shrunk> {
    let restrictions = Restrictions {
        variable_masks: vec![0; with_literal.rows() / 2],
        function_masks: vec![0; functions.len()],
        levels: None,
    };
    let mut simulated = SimulatedAig::new(aig, functions, &restrictions, rows);
    simulated.set_rows(with_literal, &BitMatrix::new(2 * functions.len(), rows));
    simulated.exact = bits::full(rows);
    simulated.relations = relations;
    Shrinker::on_all_rows(simulated, effort, budget).run(effort)
}

/// Replaces the fragment's logic by the smallest found, and says how much work that took.
pub(crate) fn shrink_fragment(fragment: &mut Fragment, effort: Effort, budget: &Budget) -> Result<usize> {
    let mut rng = Rng::with_seed(effort.seed);
    let (samples, simulated) = Samples::of(fragment, &mut rng);
    let sampling = samples.map(|samples| (samples, Validator::new(fragment, budget)));
    let shrunk =
        Shrinker { simulated, finder: ResubstitutionFinder::default(), sampling, rng, budget }.run(effort)?;
    fragment.aig = shrunk.aig;
    fragment.functions = shrunk.functions;
    Ok(shrunk.work)
}

impl<'a> Shrinker<'a> {
    fn on_all_rows(simulated: SimulatedAig, effort: Effort, budget: &'a Budget) -> Self {
        let rng = Rng::with_seed(effort.seed);
        Self { simulated, finder: ResubstitutionFinder::default(), sampling: None, rng, budget }
    }

    /// The first pass takes only gains. Later ones also make changes that save nothing, and now and
    /// then one that costs a gate, to open up new ones. At the deadline, the best so far is kept.
    fn run(mut self, effort: Effort) -> Result<Shrunk> {
        let mut best = self.simulated.to_graph();
        let mut best_size = self.simulated.size();
        let mut idle = 0;
        for number in 0.. {
            let is_far_off = self.simulated.size() > best_size + 2 + best_size / DRIFT;
            let uphill = if number == 0 {
                None
            } else if is_far_off || number % 2 == 1 {
                Some(0)
            } else {
                Some(UPHILL_PERCENT)
            };
            let outcome = pass(&mut self, uphill);
            idle = if self.simulated.size() < best_size { 0 } else { idle + 1 };
            if self.simulated.size() <= best_size {
                best = self.simulated.to_graph();
                best_size = self.simulated.size();
            }
            match outcome {
                Err(error) if error.is_a_limit() => break,
                other => other?,
            }
            if self.simulated.work >= effort.work || idle > effort.patience || best_size == 0 {
                break;
            }
        }
        let (aig, functions) = best;
        Ok(Shrunk { aig, functions, work: self.simulated.work })
    }

    /// If `chain` is wrong for `node`, the rows now show why.
    fn confirm(&mut self, node: usize, chain: &Chain) -> Result<Validity> {
        let Some((samples, validator)) = &mut self.sampling else { return Ok(Validity::Right) };
        let validity = validator.judge(&mut self.simulated, node, chain)?;
        if let Validity::Wrong(values) = &validity {
            samples.add(&mut self.simulated, values, &mut self.rng);
        }
        Ok(validity)
    }
}

/// Tries each gate once. `uphill` is the percentage of gates that may grow by one, or `None` if a
/// change must gain.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn pass(shrinker: &mut Shrinker<'_>, uphill: Option<usize>) -> Result<()> {
    let mut gates = shrinker.simulated.gates().to_vec();
    match uphill {
        Some(_) => shrinker.rng.shuffle(&mut gates),
        None => gates.reverse(),
    }
    for (step, node) in gates.into_iter().enumerate() {
        shrinker.budget.check_at(step)?;
        let may_grow = uphill.is_some_and(|percent| shrinker.rng.usize(..100) < percent)
            && shrinker.simulated.has_room();
        let aim = match uphill {
            None => Aim::Gain,
            Some(_) if may_grow => Aim::Grow,
            Some(_) => Aim::Vary,
        };

        for _ in 0..=RETRIES {
            if !shrinker.simulated.is_in_use(node) {
                break;
            }
            let Some(chain) = shrinker.finder.find(&mut shrinker.simulated, node, aim, &mut shrinker.rng)
            else {
                break;
            };
            match shrinker.confirm(node, &chain)? {
                Validity::Wrong(_) => continue,
                Validity::Right => shrinker.simulated.replace(node, &chain),
                Validity::Unknown => {}
            }
            break;
        }
    }
    Ok(())
}
