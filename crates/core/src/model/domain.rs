//! The clocks that a gate has to do with.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Domain<Clock> {
    #[default]
    None,
    One(Clock),
    /// Several, or something that a glitch could upset.
    Delicate,
}

impl<Clock: Copy + Eq> Domain<Clock> {
    pub(crate) fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, domain) | (domain, Self::None) => domain,
            _ if self == other => self,
            _ => Self::Delicate,
        }
    }

    pub(crate) fn is_within(self, clock: Clock) -> bool {
        self.with(Self::One(clock)) != Self::Delicate
    }
}
