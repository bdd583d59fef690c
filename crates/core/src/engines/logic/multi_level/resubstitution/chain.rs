//! Another way to compute one gate: a chain such as `a & (b | c)` of existing literals.

use crate::model::aig::Lit;

/// One gate of a chain: where `literal` is false the chain is `!value`, and elsewhere the rest decides.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) literal: Lit,
    pub(super) value: bool,
}

#[derive(Clone)]
pub(super) struct Chain {
    /// From the result inwards.
    pub(super) links: Vec<Link>,
    pub(super) last: Lit,
    /// A further gate beside the chain, which the first link takes in place of its literal alone:
    /// it passes where either literal is true.
    pub(super) alternative: Option<Lit>,
}

impl Chain {
    /// Builds it in any logic.
    #[inline(always)]
    pub(super) fn fold<T: Copy + std::ops::Not<Output = T>>(
        &self,
        mut leaf: impl FnMut(Lit) -> T,
        mut and: impl FnMut(T, T) -> T,
    ) -> T {
        let mut rest = leaf(self.last);
        for (position, link) in self.links.iter().enumerate().rev() {
            let mut passes = leaf(link.literal);
            if let Some(alternative) = self.alternative.filter(|_| position == 0) {
                passes = !and(!passes, !leaf(alternative));
            }
            rest = if link.value { and(passes, rest) } else { !and(passes, !rest) };
        }
        rest
    }

    pub(super) fn literals(&self) -> impl Iterator<Item = Lit> {
        self.links.iter().map(|link| link.literal).chain([self.last]).chain(self.alternative)
    }
}
