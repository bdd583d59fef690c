//! What a sweep must keep beside the values: the rules of a [board](super::board), the cells that the designer wants left
//! alone, and for a mapped netlist the rules of its [device](super::mapped).

use fsmtail_formats::json::{Design, Module};
use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use super::Ledger;
use super::board::{BoardRules, GlitchPaths, PathView};
use super::cell::{Cell, Net};
use super::fault::{Judgement, broken, require};
use super::mapped::{DeviceRules, MappedTerms, kept_nets};
use super::swap::Swap;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::invariants::Invariants;
use crate::model::relation::Relation;

pub(super) struct SweepRules {
    pub(super) invariants: Invariants,
    board: BoardRules,
    /// The nets whose drivers must stay. No proof may rest on the value of such a latch.
    kept: FxHashSet<Net>,
    pub(super) device: Option<DeviceRules>,
}

impl SweepRules {
    /// A register's name may be on the net behind an inverter, so the latch behind a kept net is kept too.
    fn of(wiring: &PathView, invariants: Invariants, kept_nets: &FxHashSet<Net>) -> Self {
        let roots = kept_nets.iter().map(|&net| wiring.root(net));
        let kept = roots.filter(|&root| wiring.is_flip_flop(root)).collect();
        Self { invariants, board: BoardRules::of(wiring, invariants), kept, device: None }
    }

    /// The gates that drive the kept nets stay as well, since they are the device's own cells.
    fn on_a_device(mut self, device: DeviceRules, kept_nets: FxHashSet<Net>) -> Self {
        self.kept.extend(kept_nets);
        Self { device: Some(device), ..self }
    }

    /// Whether later proofs may rely on these levels never occurring together, if that is true.
    pub(super) fn allow_invariant(&self, levels: &[(Net, bool)]) -> Judgement {
        let is_doubted = |(net, _): &(Net, bool)| {
            self.kept.contains(net) || self.board.hazards.synchronizers.contains(net)
        };
        if self.invariants == Invariants::None {
            broken("no invariant is to be used".to_owned())
        } else if levels.iter().any(is_doubted) {
            broken("an invariant is about a kept flip-flop or a synchronizer".to_owned())
        } else if let Some(device) = &self.device {
            device.resets.restore(levels, self.invariants)
        } else {
            Ok(())
        }
    }
}

impl Ledger {
    /// From now on, each change of gates must also keep what a board relies on. `keep` has patterns for the names of further
    /// latches to leave alone, or of their registers.
    pub(crate) fn enforce_board_rules(&mut self, invariants: Invariants, keep: &[String]) {
        let cells = &self.cells;
        let patterns: Vec<WildMatch> = keep.iter().map(|pattern| WildMatch::new(pattern)).collect();
        let is_named = |name: &str| {
            let register = name.rsplit_once('[').map_or(name, |(register, _)| register);
            patterns.iter().any(|pattern| pattern.matches(name) || pattern.matches(register))
        };
        let named = cells.names.iter().filter(|(_, name)| is_named(name)).map(|(net, _)| net);
        let pinned = cells.iter().filter(|cell| cell.is_pinned()).filter_map(Cell::output);
        let ports = cells.ports.header.iter().flat_map(|header| &header.ports);
        let marked_ports = ports.filter(|port| !port.attributes.is_empty()).flat_map(|port| port.bits());

        let kept = named.chain(pinned).chain(marked_ports.filter_map(|name| cells.names.find(&name)));
        self.rules = Some(SweepRules::of(&PathView::of(cells), invariants, &kept.collect()));
    }

    /// The same for a mapped netlist. `module` is the one that was read.
    pub(crate) fn enforce_device_rules(&mut self, design: &Design, module: &Module, terms: &MappedTerms) {
        let wiring = PathView::of(&self.cells);
        let kept_nets = kept_nets(module, &self.cells, &terms.keep);
        let device = DeviceRules::of(design, module, &self.cells, &wiring, terms);
        self.rules =
            Some(SweepRules::of(&wiring, terms.invariants, &kept_nets).on_a_device(device, kept_nets));
    }

    /// The gates have other names once they are tidied, so the hazards among them are found again.
    pub(super) fn rules_survive_tidying(&mut self) -> Judgement {
        let Some(rules) = &mut self.rules else { return Ok(()) };
        let wiring = PathView::of(&self.cells);
        let board = BoardRules::of(&wiring, rules.invariants);
        rules.board.hold_in(&wiring, &board.hazards)?;
        rules.board = board;
        Ok(())
    }

    /// This is the last step of a proof, since the rules take note of a change that they allow.
    pub(super) fn rules_hold(
        &mut self,
        swap: &Swap,
        relation: &Relation,
        budget: &Budget,
    ) -> Result<Judgement> {
        let Some(rules) = &self.rules else { return Ok(Ok(())) };
        let wiring = PathView::of(&self.cells);
        let hazards = GlitchPaths::of(&wiring);
        require!(self.kept_cells_stay(rules, swap, relation));
        require!(self.delicate_cells_stay(&rules.board.hazards, swap));
        require!(rules.board.hold_in(&wiring, &hazards));
        require!(self.no_gate_becomes_delicate(&hazards, swap));

        let Some(device) = &rules.device else { return Ok(Ok(())) };
        require!(device.hold_in(&self.cells, &wiring));
        let resets = match device.resets.following(&relation.ties, &self.cells.names) {
            Ok(resets) => resets,
            Err(fault) => return Ok(Err(fault)),
        };
        require!(resets.work_in(self, &wiring, budget)?);
        if let Some(device) = self.rules.as_mut().and_then(|rules| rules.device.as_mut()) {
            device.resets = resets;
        }
        Ok(Ok(()))
    }

    fn kept_cells_stay(&self, rules: &SweepRules, swap: &Swap, relation: &Relation) -> Judgement {
        let mentioned = relation.mentioned().filter_map(|latch| self.cells.names.find(&latch.net));
        let removed = swap.removed.iter().filter_map(Cell::output);
        if let Some(net) = mentioned.chain(removed).find(|net| rules.kept.contains(net)) {
            broken(format!("{} is marked to be kept", self.cells.names.quoted(net)))
        } else if rules.invariants == Invariants::None && relation.mentioned().next().is_some() {
            broken("no invariant is to be used".to_owned())
        } else {
            Ok(())
        }
    }

    /// Such a cell may go only along with its net.
    fn delicate_cells_stay(&self, old_hazards: &GlitchPaths, swap: &Swap) -> Judgement {
        let has_changed = |&net: &Net| old_hazards.is_delicate(net) && !self.cells.on(net).drivers.is_empty();
        self.refuse_as_delicate(swap.removed.iter().filter_map(Cell::output).find(has_changed))
    }

    fn no_gate_becomes_delicate(&self, hazards: &GlitchPaths, swap: &Swap) -> Judgement {
        let mut outputs = swap.added(&self.cells).filter_map(Cell::gate).map(|gate| gate.output);
        self.refuse_as_delicate(outputs.find(|&net| hazards.is_delicate(net)))
    }

    fn refuse_as_delicate(&self, net: Option<Net>) -> Judgement {
        match net {
            Some(net) => broken(format!(
                "the driver of {} has changed, and hardware can see it glitch",
                self.cells.names.quoted(net)
            )),
            None => Ok(()),
        }
    }
}
