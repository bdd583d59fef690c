//! How long a device's cells and wires take. `benchmarks/fit_delays.py` fits the wires to routed designs.

/// In nanoseconds, before they are multiplied by `scale`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delays {
    /// The one that they are for.
    pub(crate) device: &'static str,
    /// The wires are those of paths that came out slowest, and the estimate adds the scatter once more, so this is fitted last.
    pub(crate) scale: f32,
    pub(crate) lut: f32,
    /// Along a chain, for each eighth of a level that the cell counts.
    pub(crate) carry: f32,
    /// Into a chain of adders, and out of it again. iCE40 has LUTs for that.
    pub(crate) adder: f32,
    /// A wide one.
    pub(crate) multiplexer: f32,
    pub(crate) clock_to_output: f32,
    pub(crate) ram_clock_to_output: f32,
    /// Of a flip-flop's data, after the LUT in its cell.
    pub(crate) setup: f32,
    pub(crate) ram_setup: f32,
    /// To a LUT, and to any other pin that has no wire of its own.
    pub(crate) wire: Wire,
    /// What a flip-flop's enable and its synchronous reset take beyond `wire`, with their setup.
    pub(crate) enable: Wire,
    pub(crate) reset: Wire,
    /// How much placement scatters a path's length. A path that is this much shorter than another is `e` times less likely
    /// to end up the slowest.
    pub(crate) scatter: f32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Wire {
    /// With a fanout of one.
    pub(crate) base: f32,
    pub(crate) per_doubling: f32,
}

impl Wire {
    pub(crate) fn delay(self, fanout: usize) -> f32 {
        self.base + self.per_doubling * (fanout.max(1) as f32).log2()
    }
}
