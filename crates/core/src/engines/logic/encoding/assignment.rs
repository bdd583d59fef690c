//! Searches state codes, and tables to give them to, for the least logic.

use fastrand::Rng;
use fsmtail_formats::{Cube, Diagnostic, StateId, limits};

use indexmap::IndexSet;

use super::codes::CodeSpace;
use super::structure;
use super::weights::Affinities;
use crate::base::bits::BitMatrix;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::logic::multi_level::divisors;
use crate::engines::logic::multi_level::resubstitution::{self, Effort};
use crate::engines::logic::options::{Encoding, LogicOptions, Objective};
use crate::engines::logic::target::Target;
use crate::engines::logic::two_level::encoded::Encoded;
use crate::engines::logic::two_level::products::{self, Minimizer, Sum};
use crate::model::aig::{Aig, Lit};
use crate::model::circuit::Circuit;

/// Resubstitution is quadratic, and is left out past this many gates times words of rows.
const MAX_RESUBSTITUTED: usize = 1 << 17;

/// The work that one level of effort buys, and how it is shared out.
const WORK_PER_TABLE_BIT: usize = 200;
const PROPOSING_PERCENT: usize = 55;
const CLIMBING_PERCENT: usize = 10;
const SYNTHESIS_PERCENT: usize = 20;
const POLISHING_PERCENT: usize = 15;
const POLISHING_PATIENCE: usize = 100;
/// A table's area counts its rows, its functions and its first few states, up to this much in all.
const MAX_AREA: usize = 20_000;
const MAX_STATES_IN_THE_AREA: usize = 16;
/// Smaller logic has too little to gain from more latches. The search for them grows with the gates at stake.
const LEAST_STRUCTURED_GATES: usize = 40;
const STRUCTURE_PER_GATE: usize = 300_000;
const MAX_STRUCTURED_GATES: usize = 700;
const MAX_STRUCTURED_STATES: usize = 1024;
/// Past this many rows times states, one synthesis takes all the work that there is.
const MAX_SEARCHED_AREA: usize = 4_000_000;
/// The candidates that go on from the cheap cost to real synthesis.
const FINALISTS: usize = 4;

/// A table with codes for its states.
#[derive(Clone)]
struct Candidate {
    target: usize,
    /// An assignment in the target's [`CodeSpace`]; empty for one-hot codes.
    codes: Vec<u32>,
    cost: usize,
}

impl Candidate {
    fn bit(&self, space: &CodeSpace, start: StateId, state: StateId, bit: usize) -> bool {
        if self.codes.is_empty() { state.index() == bit } else { space.bit(&self.codes, start, state, bit) }
    }
}

struct Assigner<'a> {
    targets: &'a [Target<'a>],
    options: &'a LogicOptions,
    spaces: Vec<CodeSpace>,
    tables: Vec<Encoded>,
    budget: &'a Budget,
    rng: Rng,
    /// Word operations so far, for limits that are the same on every computer.
    work: usize,
    best: Option<(Candidate, Circuit)>,
}

pub(crate) struct Found {
    /// Which of the targets it is for.
    pub(crate) target: usize,
    pub(crate) circuit: Circuit,
    pub(crate) work: usize,
}

/// The least logic found. When time runs out and there are no
/// old gates to fall back on, that may be the first target's rows as they are.
pub(crate) fn best_circuit(targets: &[Target], options: &LogicOptions, budget: &Budget) -> Result<Found> {
    let mut found = with_short_codes(targets, options, budget)?;
    let is_free = options.objective == Objective::Area && options.encoding == Encoding::Auto;
    if is_free && options.effort > 1 && found.circuit.size() >= LEAST_STRUCTURED_GATES {
        match improve_by_structure(&mut found, targets, options, budget) {
            Err(error) if !error.is_a_limit() => return Err(error),
            _ => {}
        }
    }
    Ok(found)
}

/// Tries codes that follow the structure of the first table of each size.
fn improve_by_structure(
    found: &mut Found,
    targets: &[Target],
    options: &LogicOptions,
    budget: &Budget,
) -> Result<()> {
    let allowance =
        options.effort.saturating_mul(STRUCTURE_PER_GATE * found.circuit.size().min(MAX_STRUCTURED_GATES));
    let mut sizes = IndexSet::new();
    for (position, &target) in targets.iter().enumerate() {
        let states = target.table.state_count();
        if !sizes.insert(states) || states > MAX_STRUCTURED_STATES {
            continue;
        }
        let (codes, work) = structure::codes(target, options.cost(), allowance, budget)?;
        found.work += work;
        for given_bits in &codes {
            let Found { circuit, work, .. } =
                with_short_codes(&[Target { given_bits, ..target }], options, budget)?;
            found.work += work;
            log::debug!("structured codes: {} gates, {} latches", circuit.size(), circuit.latches());
            if options.rank(&circuit) < options.rank(&found.circuit) {
                found.target = position;
                found.circuit = circuit;
            } else if found.circuit.size() > MAX_STRUCTURED_GATES {
                // Each try takes seconds here, and a machine that has parts shows it in the first.
                return Ok(());
            }
        }
    }
    Ok(())
}

/// With as few bits as the given ones leave to be needed.
fn with_short_codes(targets: &[Target], options: &LogicOptions, budget: &Budget) -> Result<Found> {
    let mut assigner = Assigner::new(targets, options, budget)?;
    match assigner.search() {
        Ok(()) | Err(Error::Timeout) => {}
        Err(error) => return Err(error),
    }
    if let Some((candidate, circuit)) = assigner.best {
        return Ok(Found { target: candidate.target, circuit, work: assigner.work });
    }
    if targets[0].old.is_some() {
        return Err(Error::Timeout);
    }
    let candidate = assigner.fixed(0, options.encoding);
    let (mut aig, variables) = assigner.variables(&candidate);
    let functions =
        divisors::build_plain(&mut aig, &variables, &products::plain_sums(assigner.encode(&candidate)));
    Ok(Found { target: 0, circuit: assigner.circuit(&candidate, aig, functions), work: assigner.work })
}

/// Logic under binary codes, with no search.
pub(crate) fn quick_circuit(target: Target, budget: &Budget) -> Result<Circuit> {
    let targets = [target];
    let options = LogicOptions { encoding: Encoding::Binary, ..LogicOptions::default() };
    let mut assigner = Assigner::new(&targets, &options, budget)?;
    assigner.synthesize(&assigner.fixed(0, Encoding::Binary), 0)?;
    Ok(assigner.best.expect("synthesis sets it").1)
}

impl<'a> Assigner<'a> {
    fn new(targets: &'a [Target<'a>], options: &'a LogicOptions, budget: &'a Budget) -> Result<Self> {
        let spaces: Vec<CodeSpace> =
            targets.iter().map(|target| CodeSpace::new(target.table, target.given_bits)).collect();
        let encode = |(target, space): (&Target, &CodeSpace)| {
            let table = target.table;
            let bits = if options.encoding == Encoding::OneHot { table.state_count() } else { space.bits() };
            if bits > limits::WIDTH {
                return Err(Diagnostic::limit("one-hot latches", limits::WIDTH).into());
            }
            let columns = table.inputs() + table.outputs() + 2 * bits;
            budget.reserve(BitMatrix::bytes_for(4 * columns, table.rows().len()), "the encoded table")?;
            Ok(Encoded::new(*target, bits))
        };
        let tables = targets.iter().zip(&spaces).map(encode).collect::<Result<_>>()?;
        Ok(Self { targets, options, spaces, tables, budget, rng: Rng::with_seed(0), work: 0, best: None })
    }

    fn search(&mut self) -> Result<()> {
        let options = self.options;
        let chooses_codes = options.encoding == Encoding::Auto;
        let targets = 0..self.targets.len();
        let mut pool: Vec<Candidate> =
            targets.clone().map(|target| self.fixed(target, options.encoding)).collect();
        if self.targets[0].table.rows().len() * self.states(&pool[0]) > MAX_SEARCHED_AREA {
            let inherited = self.inherited(0).filter(|_| chooses_codes);
            return self.synthesize(inherited.as_ref().unwrap_or(&pool[0]), 1);
        }

        let percent = self.allowance() / 100;
        if chooses_codes {
            pool.extend(targets.filter_map(|target| self.inherited(target)));
            self.propose_codes(&mut pool, PROPOSING_PERCENT * percent)?;
            self.choose_finalists(&mut pool);
            let share = CLIMBING_PERCENT * percent / pool.len();
            for candidate in &mut pool {
                self.climb(candidate, share)?;
            }
            pool.sort_by_key(|candidate| candidate.cost);
        }

        let limit = self.work + SYNTHESIS_PERCENT * percent;
        // Under the area objective the targets differ in size, and each deserves a try.
        let mut shapes_tried = IndexSet::new();
        for candidate in &pool {
            if shapes_tried.insert(self.shape(candidate)) || self.work < limit {
                self.synthesize(candidate, 1)?;
            }
        }
        while self.work < limit && chooses_codes {
            let (best, _) = self.best.as_ref().expect("the pool is not empty");
            if !self.has_choice(best) {
                break;
            }
            let mut neighbour = best.clone();
            self.swap_codes(&mut neighbour);
            self.synthesize(&neighbour, 1)?;
        }
        self.polish(POLISHING_PERCENT * percent)
    }

    /// The work for the whole search. A small machine gets less, since there is less to find.
    fn allowance(&self) -> usize {
        let table = self.targets[0].table;
        let functions = table.outputs() + self.tables[0].bits + 1;
        let area = table.rows().len() * functions * table.state_count().min(MAX_STATES_IN_THE_AREA);
        self.options.effort.saturating_mul(WORK_PER_TABLE_BIT * area.clamp(1, MAX_AREA))
    }

    /// Keeps the cheapest few, and the cheapest of each shape, since the cost leaves out the latches.
    fn choose_finalists(&self, pool: &mut Vec<Candidate>) {
        let mut shapes = IndexSet::new();
        let mut count = 0;
        pool.retain(|candidate| {
            count += 1;
            shapes.insert(self.shape(candidate)) || count <= FINALISTS
        });
    }

    /// Its states, and its given and free bits.
    fn shape(&self, candidate: &Candidate) -> [usize; 3] {
        let space = &self.spaces[candidate.target];
        [self.states(candidate), space.given_bits(), space.free_bits]
    }

    fn has_choice(&self, candidate: &Candidate) -> bool {
        self.spaces[candidate.target].has_choice(self.states(candidate))
    }

    fn states(&self, candidate: &Candidate) -> usize {
        self.targets[candidate.target].table.state_count()
    }

    /// Codes by the states' order, with the start state first.
    fn fixed(&self, target: usize, encoding: Encoding) -> Candidate {
        let in_order = self.spaces[target].in_order.iter();
        let codes = match encoding {
            Encoding::OneHot => Vec::new(),
            Encoding::Gray => in_order.map(|number| number ^ number >> 1).collect(),
            Encoding::Auto | Encoding::Binary | Encoding::Keep => in_order.copied().collect(),
        };
        Candidate { target, codes, cost: usize::MAX }
    }

    /// The codes of the old gates, which somebody may have chosen well, if they still fit.
    fn inherited(&self, target: usize) -> Option<Candidate> {
        let Target { table, old, given_bits, .. } = self.targets[target];
        let old = old.filter(|old| given_bits.is_empty() && old.latches() == self.tables[target].bits)?;
        let code = |state: StateId| {
            let origin = self.targets[target].origin(state)?;
            Some(old.codes[origin.index()].literals().map(|(bit, value)| u32::from(value) << bit).sum())
        };
        let mut codes: IndexSet<u32> = table.states().filter_map(code).collect();
        let are_distinct = codes.len() == table.state_count();
        codes.extend(0..1 << old.latches());
        are_distinct.then(|| Candidate { target, codes: codes.into_iter().collect(), cost: usize::MAX })
    }

    /// Adds annealed codes to `pool`, and sorts it by cost.
    fn propose_codes(&mut self, pool: &mut Vec<Candidate>, allowance: usize) -> Result<()> {
        let limit = self.work + allowance;
        for candidate in pool.iter_mut() {
            candidate.cost = self.cost(candidate)?;
        }
        let mut affinities: Vec<Option<Affinities>> = self.targets.iter().map(|_| None).collect();
        for target in (0..self.targets.len()).cycle().take(self.targets.len() * 64) {
            let mut candidate = self.fixed(target, Encoding::Auto);
            if self.work >= limit && affinities.iter().any(Option::is_some) {
                break;
            }
            let memory = self.budget.memory / self.targets.len();
            if !self.has_choice(&candidate) || !Affinities::are_affordable(self.states(&candidate), memory) {
                continue;
            }
            let affinities = affinities[target]
                .get_or_insert_with(|| Affinities::of(self.targets[target].table, self.tables[target].bits));
            self.work += affinities.anneal(&mut candidate.codes, &self.spaces[target], &mut self.rng);
            candidate.cost = self.cost(&candidate)?;
            pool.push(candidate);
        }
        pool.sort_by_key(|candidate| candidate.cost);
        Ok(())
    }

    fn swap_codes(&mut self, candidate: &mut Candidate) {
        let state = self.rng.usize(..self.states(candidate));
        let mut partners =
            std::iter::repeat_with(|| self.spaces[candidate.target].partner(state, &mut self.rng));
        let partner = partners.find(|&partner| partner != state).expect("a class has two slots");
        candidate.codes.swap(state, partner);
    }

    /// Swaps codes while that does not raise the cost.
    fn climb(&mut self, candidate: &mut Candidate, allowance: usize) -> Result<()> {
        let limit = self.work + allowance;
        let mut failures = 0;
        while self.work < limit
            && self.has_choice(candidate)
            && failures < self.states(candidate) * candidate.codes.len()
        {
            let mut neighbour = candidate.clone();
            self.swap_codes(&mut neighbour);
            neighbour.cost = self.cost(&neighbour)?;
            failures = if neighbour.cost < candidate.cost { 0 } else { failures + 1 };
            if neighbour.cost <= candidate.cost {
                *candidate = neighbour;
            }
        }
        Ok(())
    }

    fn encode(&mut self, candidate: &Candidate) -> &Encoded {
        let space = &self.spaces[candidate.target];
        let start = self.targets[candidate.target].table.reset();
        let table = &mut self.tables[candidate.target];
        table.set_codes(|state, bit| candidate.bit(space, start, state, bit));
        self.work += 4 * table.rows() * table.bits + 200 * table.functions();
        table
    }

    fn sums(&mut self, candidate: &Candidate, refinements: usize) -> Result<Vec<Sum>> {
        let budget = self.budget;
        budget.check()?;
        let mut minimizer = Minimizer::new(self.encode(candidate), refinements);
        let sums = minimizer.sums(budget)?;
        self.work += minimizer.work;
        Ok(sums)
    }

    fn cost(&mut self, candidate: &Candidate) -> Result<usize> {
        Ok(products::cost(&self.sums(candidate, 0)?))
    }

    fn variables(&self, candidate: &Candidate) -> (Aig, Vec<Lit>) {
        let mut aig = Aig::default();
        let variables = (0..self.tables[candidate.target].variables()).map(|_| aig.variable()).collect();
        (aig, variables)
    }

    fn circuit(&self, candidate: &Candidate, aig: Aig, functions: Vec<Lit>) -> Circuit {
        let table = &self.tables[candidate.target];
        let start = self.targets[candidate.target].table.reset();
        let code_bit = |state, bit| candidate.bit(&self.spaces[candidate.target], start, state, bit);
        let code = |state| (0..table.bits).map(|bit| Some(code_bit(state, bit))).collect::<Cube>();
        let variables = |range: std::ops::Range<usize>| range.map(|variable| Lit::of(variable + 1)).collect();
        let inputs = variables(0..table.inputs);
        let state = variables(table.inputs..table.variables());
        Circuit {
            aig,
            inputs,
            state,
            functions,
            initial: None,
            codes: self.targets[candidate.target].table.states().map(code).collect(),
        }
    }

    fn offer(&mut self, candidate: &Candidate, aig: Aig, functions: Vec<Lit>) {
        let circuit = self.circuit(candidate, aig, functions);
        if self.best.as_ref().is_none_or(|(_, best)| self.options.rank(&circuit) <= self.options.rank(best)) {
            self.best = Some((candidate.clone(), circuit));
        }
    }

    fn synthesize(&mut self, candidate: &Candidate, passes: usize) -> Result<()> {
        let sums = self.sums(candidate, 3)?;
        let (mut aig, variables) = self.variables(candidate);
        let functions = match divisors::build(&mut aig, &variables, &sums, self.budget) {
            Err(Error::Memory(_)) => divisors::build_factored(&mut aig, &variables, &sums, self.budget)?,
            other => other?,
        };
        self.work += 1000 * products::cost(&sums);
        self.offer(candidate, aig.clone(), functions.clone());
        if passes == 0 {
            return Ok(());
        }
        self.resubstitute(candidate, &aig, &functions, 0)
    }

    /// Reshapes the best logic until `allowance` is spent or nothing comes of it.
    fn polish(&mut self, allowance: usize) -> Result<()> {
        let Some((candidate, circuit)) = self.best.clone() else { return Ok(()) };
        self.encode(&candidate);
        self.resubstitute(&candidate, &circuit.aig, &circuit.functions, allowance)
    }

    fn resubstitute(
        &mut self,
        candidate: &Candidate,
        aig: &Aig,
        functions: &[Lit],
        work: usize,
    ) -> Result<()> {
        let table = &self.tables[candidate.target];
        let words = aig.nodes.len() * table.demands.row_words().max(16);
        if words > MAX_RESUBSTITUTED || 4 * size_of::<u64>() * words > self.budget.memory {
            return Ok(());
        }
        let effort = Effort { work, patience: POLISHING_PATIENCE, seed: self.rng.u64(..) };
        let shrunk = resubstitution::shrink_table(table, aig, functions, effort, self.budget)?;
        self.work += shrunk.work;
        self.offer(candidate, shrunk.aig, shrunk.functions);
        self.budget.check()
    }
}
