//! The clocks that a gate has to do with.

/// A clock's net with one of its edges, numbered.
pub(crate) type Clock = u32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Domain {
    #[default]
    None,
    One(Clock),
    /// Several clocks, or a pin that is not clocked, so that hardware can see a glitch.
    GlitchSensitive,
}

impl Domain {
    pub(crate) fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, domain) | (domain, Self::None) => domain,
            _ if self == other => self,
            _ => Self::GlitchSensitive,
        }
    }

    pub(crate) fn is_within(self, clock: Clock) -> bool {
        self.with(Self::One(clock)) != Self::GlitchSensitive
    }
}
