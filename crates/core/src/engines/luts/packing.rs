//! What a network costs: its LUTs, or the logic cells that nextpnr packs it into on iCE40.
//!
//! Such a cell has a LUT, a flip-flop that only this LUT can feed, and a carry that shares the LUT's pins. The
//! rules here ignore the order of a LUT's inputs, which the writer then chooses to fit them.

use super::module::MappedModule;
use super::network::{Kind, LutNetwork, Node, ONE, ZERO};
use crate::analysis::domains::Domain;

/// nextpnr makes the two constants in cells.
const CONSTANT_CELLS: usize = 2;
/// The cells of a tile share their enable and reset, and this many wires.
const TILE_CELLS: usize = 8;
const TILE_INPUTS: usize = 32;
/// Where a chain is split, one cell leads the carry out and one leads it in again.
const CELLS_A_SPLIT: usize = 2;

impl MappedModule {
    pub(crate) fn luts(&self, network: &LutNetwork) -> usize {
        self.boxed_luts + network.gates.indices().map(|node| network.cost(node, false)).sum::<usize>()
    }

    pub(crate) fn cells(&self, network: &LutNetwork) -> usize {
        if !self.family.packs {
            return self.luts(network);
        }
        let own = network.gates.indices().map(|node| network.cost(node, true) + network.cost_of_splits(node));
        CONSTANT_CELLS + self.boxed_luts + self.other_boxed_cells + own.sum::<usize>()
    }
}

impl LutNetwork {
    pub(crate) fn flip_flop_count(&self) -> usize {
        self.flip_flops().count()
    }

    /// What one node adds, which depends only on its neighbours.
    pub(super) fn cost(&self, node: Node, packs: bool) -> usize {
        match self.gates[node].kind {
            Kind::Lut => {
                let shares_a_cell =
                    packs && (self.flip_flop_beside(node).is_some() || self.is_taken_in(node));
                usize::from(!shares_a_cell)
            }
            Kind::Next(_) => packs.into(),
            Kind::Carry => {
                let own_cell = usize::from(self.host_of(node).is_none());
                own_cell + usize::from(self.is_fed_from_a_net(node)) + usize::from(self.is_tapped(node))
            }
            Kind::Adder { luts, .. } => luts.into(),
            _ => 0,
        }
    }

    pub(super) fn flip_flop_beside(&self, lut: Node) -> Option<Node> {
        let &[reader] = &self.fanout[lut][..] else { return None };
        let gate = &self.gates[reader];
        (matches!(gate.kind, Kind::Next(_)) && gate.data() == lut).then_some(reader)
    }

    pub(super) fn carries_reading(&self, node: Node) -> impl Iterator<Item = Node> {
        self.dedicated_fanout[node].iter().copied().filter(|&reader| self.gates[reader].kind == Kind::Carry)
    }

    /// The carry in the LUT's cell: the LUT reads all that it reads, and has pins left for the rest.
    pub(super) fn carry_beside(&self, lut: Node) -> Option<Node> {
        let inputs = self.gates[lut].inputs();
        let fits = |&carry: &Node| {
            let shared = self.gates[carry].inputs();
            let others =
                inputs.iter().filter(|input| !input.is_constant() && !shared.contains(input)).count();
            others <= 1 + usize::from(shared[2].is_constant())
                && shared.iter().all(|pin| pin.is_constant() || inputs.contains(pin))
        };
        inputs.iter().flat_map(|&input| self.carries_reading(input)).filter(fits).min()
    }

    /// The LUT in whose cell the carry is.
    pub(super) fn host_of(&self, carry: Node) -> Option<Node> {
        let shared = self.gates[carry].inputs().iter().filter(|input| !input.is_constant());
        let fanout = shared.map(|&input| &self.fanout[input]).min_by_key(|fanout| fanout.len())?;
        let hosts = |&lut: &Node| self.gates[lut].kind == Kind::Lut && self.carry_beside(lut) == Some(carry);
        fanout.iter().copied().filter(hosts).min()
    }

    /// Whether a carry with a cell to itself takes in the LUT, which makes one of its operands from two nets.
    fn is_taken_in(&self, lut: Node) -> bool {
        let is_small = |&lut: &Node| {
            self.gates[lut].kind == Kind::Lut
                && self.gates[lut].inputs().iter().filter(|&&input| input != ZERO).count() <= 2
                && self.carry_beside(lut).is_none()
        };
        self.carries_reading(lut).any(|carry| {
            self.gates[carry].inputs()[..2].iter().copied().find(is_small) == Some(lut)
                && self.host_of(carry).is_none()
        })
    }

    fn next_carry(&self, node: Node) -> Option<Node> {
        self.carries_reading(node).filter(|&carry| self.gates[carry].inputs()[2] == node).min()
    }

    fn follows_a_carry(&self, carry: Node) -> bool {
        let previous = self.gates[carry].inputs()[2];
        self.gates[previous].kind == Kind::Carry && self.next_carry(previous) == Some(carry)
    }

    /// Whether a chain begins here with a carry from the fabric, which enters through a cell of its own.
    fn is_fed_from_a_net(&self, carry: Node) -> bool {
        !self.gates[carry].inputs()[2].is_constant() && !self.follows_a_carry(carry)
    }

    /// The LUT that ends a chain: it alone reads the last carry.
    pub(super) fn lut_after(&self, carry: Node) -> Option<Node> {
        let &[lut] = &self.fanout[carry][..] else { return None };
        let first_carry =
            self.gates[lut].inputs().iter().find(|&&input| self.gates[input].kind == Kind::Carry);
        (self.gates[lut].kind == Kind::Lut && first_carry == Some(&carry) && self.carry_beside(lut).is_none())
            .then_some(lut)
    }

    /// Whether a carry must leave its chain through a cell of its own.
    pub(super) fn is_tapped(&self, carry: Node) -> bool {
        match (self.next_carry(carry), self.fanout[carry].len()) {
            (None, _) => self.lut_after(carry).is_none(),
            (Some(_), 1) => false,
            (Some(next), count) => {
                count > 2 || self.host_of(next).is_none_or(|host| !self.fanout[carry].contains(&host))
            }
        }
    }

    /// If a chain begins here, the cells that lead it from tile to tile where one tile cannot hold it.
    fn cost_of_splits(&self, first: Node) -> usize {
        if self.gates[first].kind != Kind::Carry || self.follows_a_carry(first) {
            return 0;
        }
        let mut splits = 0;
        let mut tile = Tile::default();
        for cell in self.cells_of_chain(first) {
            if tile.cells == TILE_CELLS {
                tile = Tile::default();
            }
            if !tile.has_room_for(&cell) {
                splits += 1;
                // The carry enters the next tile through a cell with one input.
                tile = Tile { cells: 1, inputs: 1, controls: None };
            }
            tile.cells += 1;
            tile.inputs += cell.inputs;
            tile.controls = tile.controls.or(cell.controls);
        }
        CELLS_A_SPLIT * splits
    }

    fn cells_of_chain(&self, first: Node) -> Vec<ChainCell> {
        let bare = |inputs: usize| ChainCell { inputs, controls: None };
        let with_lut = |lut: Node, carry_operands: &[Node]| {
            let lut_inputs = self.gates[lut].inputs().iter().filter(|pin| !pin.is_constant()).count();
            let controls = self.flip_flop_beside(lut).map(|next| ControlSet {
                domain: self.labels[next].domain,
                nets: [self.gates[next].enable(), self.gates[next].reset()],
            });
            ChainCell {
                inputs: lut_inputs + carry_operands.iter().filter(|&&operand| operand == ONE).count(),
                controls,
            }
        };

        let mut cells = Vec::new();
        if self.is_fed_from_a_net(first) {
            cells.push(bare(1));
        }
        for carry in std::iter::successors(Some(first), |&carry| self.next_carry(carry)) {
            cells.push(
                self.host_of(carry).map_or(bare(2), |lut| with_lut(lut, &self.gates[carry].inputs()[..2])),
            );
            if self.is_tapped(carry) {
                cells.push(bare(2));
            }
            cells.extend(self.lut_after(carry).map(|lut| with_lut(lut, &[])));
        }
        cells
    }
}

/// One logic cell of a carry chain.
struct ChainCell {
    inputs: usize,
    /// Those of its flip-flop.
    controls: Option<ControlSet>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct ControlSet {
    domain: Domain,
    /// The enable and the reset.
    nets: [Node; 2],
}

/// What a chain has put into a tile so far.
#[derive(Default)]
struct Tile {
    cells: usize,
    inputs: usize,
    controls: Option<ControlSet>,
}

impl Tile {
    fn has_room_for(&self, cell: &ChainCell) -> bool {
        let controls_clash = self.controls.zip(cell.controls).is_some_and(|(own, other)| own != other);
        let control_nets = self.controls.or(cell.controls).into_iter().flat_map(|set| set.nets);
        let control_inputs = control_nets.filter(|net| !net.is_constant()).count();
        !controls_clash && self.inputs + cell.inputs + control_inputs <= TILE_INPUTS
    }
}
