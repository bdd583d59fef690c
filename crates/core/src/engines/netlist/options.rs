//! What the user says about a netlist.

/// How to read a netlist.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetlistOptions {
    /// The tail's instance, model or register name. By default it is told from the connections.
    pub tail: Option<String>,
    /// A primary input that resets the design, and its active level. The start state is what
    /// three-valued simulation gives, from the latches' initial values through the reset.
    pub reset: Option<(String, bool)>,
    /// More such inputs, which are active along with it.
    pub further_resets: Vec<(String, bool)>,
    /// For how many cycles the resets are held. The default is 1.
    pub reset_cycles: usize,
}

impl Default for NetlistOptions {
    fn default() -> Self {
        Self { tail: None, reset: None, further_resets: Vec::new(), reset_cycles: 1 }
    }
}
