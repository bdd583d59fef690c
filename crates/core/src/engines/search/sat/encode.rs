//! The question "is there a closed cover with this many classes?" as a formula.

use std::ops::Not;

use fsmtail_formats::Cube;
use indexmap::{IndexMap, IndexSet};

use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::sat::Cnf;
use crate::engines::observation::{Edge, Node, OutputId};
use crate::engines::search::cover::Cover;
use crate::engines::search::cover::partial::{PartialCover, Problem};

/// A literal, or a truth that propagation has settled and that needs no variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ClauseTerm {
    Known(bool),
    Literal(i32),
}

impl Not for ClauseTerm {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Known(value) => Self::Known(!value),
            Self::Literal(literal) => Self::Literal(-literal),
        }
    }
}

pub(crate) struct CoverEncoding<'a> {
    start: &'a PartialCover<'a>,
    pub(crate) formula: Cnf,
    /// By class, then node: whether the class holds the node.
    holds: Vec<Vec<ClauseTerm>>,
    /// By node: the classes that could.
    allowed: BitMatrix,
}

impl<'a> CoverEncoding<'a> {
    /// Encodes the ways to complete `start`.
    pub(crate) fn new(start: &'a PartialCover<'a>, budget: &Budget) -> Result<Self> {
        let machine = start.problem.machine;
        let nodes = machine.state_count();
        budget.reserve(nodes * start.classes * size_of::<ClauseTerm>(), "the SAT formula")?;
        let mut encoding = Self {
            start,
            formula: Cnf::default(),
            holds: Vec::new(),
            allowed: BitMatrix::new(nodes, start.classes),
        };
        for class in 0..start.classes {
            let term = |node| match (start.holds(class, node), start.allows(class, node)) {
                _ if machine.edges(node).is_empty() => ClauseTerm::Known(true),
                (false, true) => encoding.fresh(),
                (held, _) => ClauseTerm::Known(held),
            };
            let holds = machine.nodes().map(term).collect();
            for node in machine.nodes().filter(|&node| start.allows(class, node)) {
                bits::set(encoding.allowed.row_mut(node as usize), class);
            }
            encoding.holds.push(holds);
        }
        for node in 0..nodes {
            let somewhere: Vec<ClauseTerm> = encoding.holds.iter().map(|holds| holds[node]).collect();
            encoding.clause(&somewhere);
        }
        for class in 0..start.classes {
            encoding.class(class, budget)?;
        }
        encoding.separate_deep_pairs(budget)?;
        encoding.order_unseeded_classes();
        Ok(encoding)
    }

    fn fresh(&mut self) -> ClauseTerm {
        ClauseTerm::Literal(self.formula.new_variable())
    }

    fn clause(&mut self, terms: &[ClauseTerm]) {
        if !terms.contains(&ClauseTerm::Known(true)) {
            self.formula.add_clause(terms.iter().filter_map(|term| match term {
                ClauseTerm::Literal(literal) => Some(*literal),
                ClauseTerm::Known(_) => None,
            }));
        }
    }

    /// A term that is true whenever one of `terms` is.
    fn implied_by_any(&mut self, terms: &[ClauseTerm]) -> ClauseTerm {
        match terms {
            _ if terms.contains(&ClauseTerm::Known(true)) => ClauseTerm::Known(true),
            [only] => *only,
            _ => {
                let any = self.fresh();
                for &term in terms.iter() {
                    self.clause(&[!term, any]);
                }
                any
            }
        }
    }

    fn class(&mut self, class: usize, budget: &Budget) -> Result<()> {
        let machine = self.start.problem.machine;
        let mut moves = vec![Vec::new(); self.start.letters];
        for (node, &held) in
            machine.nodes().zip(&self.holds[class]).filter(|(_, held)| **held != ClauseTerm::Known(false))
        {
            for edge in machine.edges(node).iter() {
                moves[edge.guard.0 as usize].push((held, *edge));
            }
        }
        for (letter, moves) in moves.iter().enumerate() {
            budget.check()?;
            budget.reserve(self.formula.solver_bytes(), "the SAT formula")?;
            let mut by_output: IndexMap<OutputId, Vec<ClauseTerm>> = IndexMap::new();
            let mut by_target: IndexMap<Node, Vec<ClauseTerm>> = IndexMap::new();
            for &(held, edge) in moves {
                by_output.entry(edge.output).or_default().push(held);
                if let Some(target) = edge.target().filter(|&target| !machine.edges(target).is_empty()) {
                    by_target.entry(target).or_default().push(held);
                }
            }
            self.agree_on_outputs(&by_output);
            self.close(class * self.start.letters + letter, &by_target);
        }
        Ok(())
    }

    /// One variable per contested output bit stands in for a clause per incompatible pair.
    fn agree_on_outputs(&mut self, by_output: &IndexMap<OutputId, Vec<ClauseTerm>>) {
        let demanded = self.demanded_cubes(by_output);
        let mut contests: IndexSet<Vec<Option<bool>>> = IndexSet::new();
        for bit in 0..self.start.problem.machine.labels.ports.outputs {
            let values: Vec<Option<bool>> = demanded.iter().map(|(cube, _)| cube.get(bit)).collect();
            if values.contains(&Some(false)) && values.contains(&Some(true)) {
                contests.insert(values);
            }
        }

        let bit_terms: Vec<ClauseTerm> = contests.iter().map(|_| self.fresh()).collect();
        for (position, (_, members)) in demanded.iter().enumerate() {
            let demands = contests
                .iter()
                .zip(&bit_terms)
                .filter_map(|(values, &bit)| Some(if values[position]? { bit } else { !bit }));
            let demands: Vec<ClauseTerm> = demands.collect();
            let causes = if demands.len() > 1 { vec![self.implied_by_any(members)] } else { members.clone() };
            for cause in causes {
                for &demand in demands.iter() {
                    self.clause(&[!cause, demand]);
                }
            }
        }
    }

    /// Each with the terms that demand it. For an output set, a further variable says of each cube that it is the one chosen.
    fn demanded_cubes(
        &mut self,
        by_output: &IndexMap<OutputId, Vec<ClauseTerm>>,
    ) -> Vec<(&'a Cube, Vec<ClauseTerm>)> {
        let machine = self.start.problem.machine;
        let mut demanded = Vec::new();
        for (&output, members) in by_output {
            if machine.output_set(output).is_a_cube() {
                demanded.push((machine.output(output), members.clone()));
                continue;
            }
            let mut some_cube_is_chosen = vec![!self.implied_by_any(members)];
            for cube in machine.output_set(output).cubes() {
                let is_chosen = self.fresh();
                some_cube_is_chosen.push(is_chosen);
                demanded.push((cube, vec![is_chosen]));
            }
            self.clause(&some_cube_is_chosen);
        }
        demanded
    }

    /// The slot goes to some class, which holds every successor of the members on its letter.
    fn close(&mut self, slot: usize, by_target: &IndexMap<Node, Vec<ClauseTerm>>) {
        if by_target.is_empty() {
            return;
        }
        let start = self.start;
        let goes_to: Vec<(usize, ClauseTerm)> = match start.route(slot) {
            Some(class) => vec![(class, ClauseTerm::Known(true))],
            None => bits::ones(start.open.row(slot)).map(|class| (class, self.fresh())).collect(),
        };
        let routes: Vec<ClauseTerm> = goes_to.iter().map(|&(_, term)| term).collect();
        self.clause(&routes);
        self.at_most_one(&routes);

        for (&target, sources) in by_target {
            let is_successor = self.implied_by_any(sources);
            let mut goes_somewhere_possible = vec![!is_successor];
            for &(class, goes) in &goes_to {
                let held = self.holds[class][target as usize];
                if held != ClauseTerm::Known(false) {
                    goes_somewhere_possible.push(goes);
                    self.clause(&[!is_successor, !goes, held]);
                }
            }
            if goes_somewhere_possible.len() <= goes_to.len() {
                self.clause(&goes_somewhere_possible);
            }
            if start.is_single[target as usize] {
                self.tell_route(is_successor, target, &goes_to);
            }
        }
    }

    /// The one class of a node shows where its parent's slot goes (after Heule and Verwer).
    fn tell_route(&mut self, is_successor: ClauseTerm, target: Node, goes_to: &[(usize, ClauseTerm)]) {
        let start = self.start;
        for class in (0..start.classes).filter(|&class| start.allows(class, target)) {
            let goes = goes_to
                .iter()
                .find(|&&(other, _)| other == class)
                .map_or(ClauseTerm::Known(false), |&(_, goes)| goes);
            self.clause(&[!is_successor, !self.holds[class][target as usize], goes]);
        }
    }

    fn at_most_one(&mut self, terms: &[ClauseTerm]) {
        for (position, &term) in terms.iter().enumerate() {
            for &other in terms[..position].iter() {
                self.clause(&[!term, !other]);
            }
        }
    }

    /// Keeps apart the nodes that conflict only after some steps. The rest of the formula implies
    /// this, but a solver would have to find it out for every class. At most doubles the formula.
    fn separate_deep_pairs(&mut self, budget: &Budget) -> Result<()> {
        let Problem { machine, incompatible, .. } = self.start.problem;
        let conflict_at_once = |a: usize, b: usize| {
            let conflicts = |left: &Edge, right: &Edge| {
                left.guard == right.guard && machine.disagree(left.output, right.output)
            };
            machine
                .edges(a as Node)
                .iter()
                .any(|left| machine.edges(b as Node).iter().any(|right| conflicts(left, right)))
        };
        let mut room = self.formula.clauses().count();
        let mut shared = bits::full(self.start.classes);
        for a in 0..incompatible.rows() {
            budget.check()?;
            for b in bits::ones(incompatible.row(a)).take_while(|&b| b < a) {
                shared.copy_from_slice(self.allowed.row(a));
                bits::and_into(&mut shared, self.allowed.row(b));
                if bits::count(&shared) > room {
                    return Ok(());
                } else if bits::count(&shared) > 0 && !conflict_at_once(a, b) {
                    room -= bits::count(&shared);
                    for class in bits::ones(&shared) {
                        self.clause(&[!self.holds[class][a], !self.holds[class][b]]);
                    }
                }
            }
        }
        Ok(())
    }

    /// Classes without a seed are interchangeable, so they are sorted by their first members.
    fn order_unseeded_classes(&mut self) {
        let start = self.start;
        let mut nodes: Vec<usize> = (0..self.allowed.rows())
            .filter(|&node| start.route(start.slot_of(node as Node)).is_none())
            .collect();
        nodes.sort_by_key(|&node| bits::count(self.allowed.row(node)));
        for class in start.opened + 1..start.classes {
            let mut has_begun = ClauseTerm::Known(false);
            for &node in &nodes {
                let so_far = self.fresh();
                self.clause(&[!so_far, has_begun, self.holds[class - 1][node]]);
                self.clause(&[!self.holds[class][node], so_far]);
                has_begun = so_far;
            }
        }
    }

    pub(crate) fn decode(&self, model: &[bool]) -> Cover {
        let mut members = BitMatrix::new(self.holds.len(), self.allowed.rows());
        for (class, holds) in self.holds.iter().enumerate() {
            for (node, &term) in holds.iter().enumerate() {
                let is_held = match term {
                    ClauseTerm::Known(is_held) => is_held,
                    ClauseTerm::Literal(variable) => model[variable as usize - 1],
                };
                if is_held {
                    bits::set(members.row_mut(class), node);
                }
            }
        }
        Cover { members }
    }
}
