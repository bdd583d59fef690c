//! Shrinks a graph by rebuilding gates from other nodes, using all the don't cares of each.
//!
//! Every literal has the set of rows on which three-valued simulation shows it true. A gate matters
//! on the rows where changing it loses a demanded value, and any stand-in will do that has its value
//! there. A table's rows say all there is to say. A fragment's rows are samples, and a SAT solver
//! either confirms each stand-in or supplies a row that refutes it.

mod chain;
mod network;
mod samples;
mod stand_in;
mod validation;

use fastrand::Rng;
use multiversion::multiversion;

use self::chain::StandIn;
use self::network::Network;
use self::samples::Samples;
use self::stand_in::{Aim, Finder};
use self::validation::{Validator, Verdict};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::logic::two_level::encoded::Encoded;
use crate::model::aig::{Aig, Lit};
use crate::model::fragment::Fragment;

/// How often a gate is tried again after a stand-in has been refuted.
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
    network: Network,
    finder: Finder,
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
    let mut network = Network::new(aig, functions, &encoded.wiring, encoded.rows());
    network.set_rows(&encoded.with_literal, &encoded.demands);
    Shrinker { network, finder: Finder::default(), sampling: None, rng: Rng::with_seed(effort.seed), budget }
        .run(effort)
}

/// Replaces the fragment's logic by the smallest found, and says how much work that took.
pub(crate) fn shrink_fragment(fragment: &mut Fragment, effort: Effort, budget: &Budget) -> Result<usize> {
    let mut rng = Rng::with_seed(effort.seed);
    let (samples, network) = Samples::of(fragment, &mut rng);
    let sampling = samples.map(|samples| (samples, Validator::new(fragment, budget)));
    let shrunk = Shrinker { network, finder: Finder::default(), sampling, rng, budget }.run(effort)?;
    (fragment.aig, fragment.functions) = (shrunk.aig, shrunk.functions);
    Ok(shrunk.work)
}

impl Shrinker<'_> {
    /// The first pass takes only gains. Later ones also make changes that save nothing, and now and
    /// then one that costs a gate, to open up new ones. At the deadline, the best so far is kept.
    fn run(mut self, effort: Effort) -> Result<Shrunk> {
        let (mut best, mut best_size) = (self.network.to_graph(), self.network.size());
        let mut idle = 0;
        for number in 0.. {
            let is_far_off = self.network.size() > best_size + 2 + best_size / DRIFT;
            let uphill = if number == 0 {
                None
            } else if is_far_off || number % 2 == 1 {
                Some(0)
            } else {
                Some(UPHILL_PERCENT)
            };
            let outcome = pass(&mut self, uphill);
            idle = if self.network.size() < best_size { 0 } else { idle + 1 };
            if self.network.size() <= best_size {
                (best, best_size) = (self.network.to_graph(), self.network.size());
            }
            match outcome {
                Err(error) if !error.is_a_limit() => return Err(error),
                Ok(()) if self.network.work < effort.work && idle <= effort.patience && best_size > 0 => {}
                _ => break,
            }
        }
        Ok(Shrunk { aig: best.0, functions: best.1, work: self.network.work })
    }

    /// Whether `stand_in` is right for `node`. If not, the rows may now show why.
    fn confirm(&mut self, node: usize, stand_in: &StandIn) -> Result<Option<bool>> {
        let Some((samples, validator)) = &mut self.sampling else { return Ok(Some(true)) };
        Ok(match validator.judge(&mut self.network, node, stand_in)? {
            Verdict::Right => Some(true),
            Verdict::Wrong(values) => {
                samples.add(&mut self.network, &values, &mut self.rng);
                Some(false)
            }
            Verdict::Unknown => None,
        })
    }
}

/// Tries each gate once. `uphill` is the percentage of gates that may grow by one, or `None` if a
/// change must gain.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn pass(shrinker: &mut Shrinker<'_>, uphill: Option<usize>) -> Result<()> {
    let mut gates = shrinker.network.gates().to_vec();
    match uphill {
        Some(_) => shrinker.rng.shuffle(&mut gates),
        None => gates.reverse(),
    }
    for (step, node) in gates.into_iter().enumerate() {
        shrinker.budget.check_at(step)?;
        let may_grow =
            uphill.is_some_and(|percent| shrinker.rng.usize(..100) < percent) && shrinker.network.has_room();
        let aim = match uphill {
            None => Aim::Gain,
            Some(_) if may_grow => Aim::Grow,
            Some(_) => Aim::Vary,
        };

        for _ in 0..=RETRIES {
            if !shrinker.network.is_in_use(node) {
                break;
            }
            let Some(stand_in) = shrinker.finder.find(&mut shrinker.network, node, aim, &mut shrinker.rng)
            else {
                break;
            };
            match shrinker.confirm(node, &stand_in)? {
                Some(false) => continue,
                Some(true) => shrinker.network.replace(node, &stand_in),
                None => {}
            }
            break;
        }
    }
    Ok(())
}
