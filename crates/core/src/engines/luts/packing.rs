//! What a network costs: its LUTs, or the logic cells that nextpnr packs it into on iCE40.
//!
//! Such a cell has a LUT, a flip-flop that only this LUT can feed, and a carry that shares the LUT's pins. The
//! rules here ignore the order of a LUT's inputs, which the writer then chooses to fit them.

use super::network::{Kind, LutNetwork, Node, ONE, ZERO};
use super::shell::Shell;

/// nextpnr makes the two constants in cells.
const CONSTANT_CELLS: usize = 2;
/// The cells of a tile share their enable and reset, and this many wires.
const TILE_CELLS: usize = 8;
const TILE_INPUTS: usize = 32;

impl Shell {
    pub(crate) fn luts(&self, network: &LutNetwork) -> usize {
        self.boxed[0] + network.gates.indices().map(|node| network.cost(node, false)).sum::<usize>()
    }

    pub(crate) fn cells(&self, network: &LutNetwork) -> usize {
        if !self.family.packs {
            return self.luts(network);
        }
        let own = network.gates.indices().map(|node| network.cost(node, true) + network.cost_of_splits(node));
        CONSTANT_CELLS + self.boxed.iter().sum::<usize>() + own.sum::<usize>()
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
                usize::from(!packs || self.flip_flop_beside(node).is_none() && !self.is_taken_in(node))
            }
            Kind::Next(_) => packs.into(),
            Kind::Carry => {
                let [is_alone, is_fed] = [self.host_of(node).is_none(), self.is_fed_from_a_net(node)];
                usize::from(is_alone) + usize::from(is_fed) + usize::from(self.is_tapped(node))
            }
            Kind::Adder { luts, .. } => luts.into(),
            _ => 0,
        }
    }

    pub(super) fn flip_flop_beside(&self, lut: Node) -> Option<Node> {
        let &[reader] = &self.readers[lut][..] else { return None };
        let gate = &self.gates[reader];
        (matches!(gate.kind, Kind::Next(_)) && gate.inputs()[0] == lut).then_some(reader)
    }

    pub(super) fn carries_reading(&self, node: Node) -> impl Iterator<Item = Node> {
        self.close_readers[node].iter().copied().filter(|&reader| self.gates[reader].kind == Kind::Carry)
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

    pub(super) fn host_of(&self, carry: Node) -> Option<Node> {
        let shared = self.gates[carry].inputs().iter().filter(|input| !input.is_constant());
        let readers = shared.map(|&input| &self.readers[input]).min_by_key(|readers| readers.len())?;
        let hosts = |&lut: &Node| self.gates[lut].kind == Kind::Lut && self.carry_beside(lut) == Some(carry);
        readers.iter().copied().filter(hosts).min()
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

    fn is_fed_from_a_net(&self, carry: Node) -> bool {
        !self.gates[carry].inputs()[2].is_constant() && !self.follows_a_carry(carry)
    }

    /// The LUT that ends a chain: it alone reads the last carry.
    pub(super) fn lut_after(&self, carry: Node) -> Option<Node> {
        let &[lut] = &self.readers[carry][..] else { return None };
        let first_carry =
            self.gates[lut].inputs().iter().find(|&&input| self.gates[input].kind == Kind::Carry);
        (self.gates[lut].kind == Kind::Lut && first_carry == Some(&carry) && self.carry_beside(lut).is_none())
            .then_some(lut)
    }

    /// Whether a carry must leave its chain through a cell of its own.
    fn is_tapped(&self, carry: Node) -> bool {
        match (self.next_carry(carry), self.readers[carry].len()) {
            (None, _) => self.lut_after(carry).is_none(),
            (Some(_), 1) => false,
            (Some(next), count) => {
                count > 2 || self.host_of(next).is_none_or(|host| !self.readers[carry].contains(&host))
            }
        }
    }

    /// If a chain begins here, the cells that lead it from tile to tile where one tile cannot hold it.
    fn cost_of_splits(&self, first: Node) -> usize {
        if self.gates[first].kind != Kind::Carry || self.follows_a_carry(first) {
            return 0;
        }
        // Each cell with the pins that it uses, and the controls of its flip-flop.
        let of_lut = |lut: Node, carry: &[Node]| {
            let pins = self.gates[lut].inputs().iter().filter(|&&pin| pin != ZERO && pin != ONE).count();
            let controls = self
                .flip_flop_beside(lut)
                .map(|next| (self.labels[next].domain, &self.gates[next].inputs()[1..3]));
            (pins + carry.iter().filter(|&&operand| operand == ONE).count(), controls)
        };
        let mut cells = Vec::from_iter(self.is_fed_from_a_net(first).then_some((1, None)));
        for carry in std::iter::successors(Some(first), |&carry| self.next_carry(carry)) {
            cells.push(
                self.host_of(carry).map_or((2, None), |lut| of_lut(lut, &self.gates[carry].inputs()[..2])),
            );
            cells.extend(self.is_tapped(carry).then_some((2, None)));
            cells.extend(self.lut_after(carry).map(|lut| of_lut(lut, &[])));
        }
        let (mut splits, mut used, mut pins, mut shared) = (0, 0, 0, None);
        for (own_pins, controls) in cells {
            if used == TILE_CELLS {
                (used, pins, shared) = (0, 0, None);
            }
            let wires = shared
                .or(controls)
                .map_or(0, |(_, nets): (_, &[Node])| nets.iter().filter(|net| !net.is_constant()).count());
            if shared.is_some() && controls.is_some() && shared != controls
                || pins + own_pins + wires > TILE_INPUTS
            {
                (splits, used, pins, shared) = (splits + 1, 1, 1, None);
            }
            (used, pins, shared) = (used + 1, pins + own_pins, shared.or(controls));
        }
        2 * splits
    }
}
