//! A memory, as Yosys's `$mem_v2` cell describes it.

use super::pins::ports_of;
use super::{Element, Part, Value};

/// The type of an instance that is a memory.
pub const MEMORY_CELL: &str = "$mem_v2";

/// Vectors of nets have the least significant bit first, and constants the most significant digit.
pub(crate) struct Memory<'a> {
    pub(crate) width: usize,
    /// The address of the first word.
    pub(crate) offset: i64,
    /// The initial value of each word.
    pub(crate) words: Vec<String>,
    /// A later one wins over an earlier one on the same clock.
    pub(crate) writes: Vec<WritePort<'a>>,
    pub(crate) reads: Vec<ReadPort<'a>>,
}

pub(crate) struct WritePort<'a> {
    /// With whether the rising edge counts. `None` for a port that writes all the time.
    pub(crate) clock: Option<(&'a str, bool)>,
    pub(crate) address: Vec<&'a str>,
    pub(crate) data: Vec<&'a str>,
    /// One for each bit.
    pub(crate) enables: Vec<&'a str>,
}

/// Only `address` and `data` count where there is no clock.
pub(crate) struct ReadPort<'a> {
    pub(crate) clock: Option<(&'a str, bool)>,
    pub(crate) address: Vec<&'a str>,
    pub(crate) data: Vec<&'a str>,
    pub(crate) enable: &'a str,
    pub(crate) init: String,
    /// Each with the value that it loads.
    pub(crate) clear: (&'a str, String),
    pub(crate) reset: (&'a str, String),
    pub(crate) reset_needs_enable: bool,
    /// The write ports whose data it shows in the cycle in which they write its address.
    pub(crate) transparent_to: Vec<usize>,
}

impl Element {
    /// `None` unless it is a memory whose pins and parameters fit together.
    pub(crate) fn memory(&self) -> Option<Memory<'_>> {
        let Part::Instance { model, connections } = &self.part else { return None };
        if model != MEMORY_CELL {
            return None;
        }
        let ports = ports_of(connections);
        let count = |name: &str| usize::try_from(self.parameter(name)?.number()?).ok();
        let width = count("WIDTH")?;
        let address_bits = count("ABITS")?;
        let write_ports = count("WR_PORTS")?;
        let nets = |pin: &str, port: usize, bits: usize| -> Option<Vec<&str>> {
            let of_all_ports = ports.get(pin).map_or(&[][..], Vec::as_slice);
            Some(of_all_ports.get(port * bits..(port + 1) * bits)?.to_vec())
        };
        let net = |pin: &str, port: usize| Some(nets(pin, port, 1)?[0]);
        let flag =
            |name: &str, weight: usize| self.parameter(name).is_some_and(|value| value.digit(weight) == '1');
        let word = |value: &Value, word: usize| -> String {
            (word * width..(word + 1) * width).rev().map(|weight| value.digit(weight)).collect()
        };
        let clock = |side: &str, port: usize| {
            let net = net(&format!("{side}_CLK"), port)?;
            let rising = flag(&format!("{side}_CLK_POLARITY"), port);
            let is_clocked = flag(&format!("{side}_CLK_ENABLE"), port);
            Some(is_clocked.then_some((net, rising)))
        };
        let write = |port| {
            Some(WritePort {
                clock: clock("WR", port)?,
                address: nets("WR_ADDR", port, address_bits)?,
                data: nets("WR_DATA", port, width)?,
                enables: nets("WR_EN", port, width)?,
            })
        };
        let read = |port| {
            let is_transparent = |write: &usize| flag("RD_TRANSPARENCY_MASK", port * write_ports + write);
            Some(ReadPort {
                clock: clock("RD", port)?,
                address: nets("RD_ADDR", port, address_bits)?,
                data: nets("RD_DATA", port, width)?,
                enable: net("RD_EN", port)?,
                init: word(&self.parameter("RD_INIT_VALUE")?, port),
                clear: (net("RD_ARST", port)?, word(&self.parameter("RD_ARST_VALUE")?, port)),
                reset: (net("RD_SRST", port)?, word(&self.parameter("RD_SRST_VALUE")?, port)),
                reset_needs_enable: flag("RD_CE_OVER_SRST", port),
                transparent_to: (0..write_ports).filter(is_transparent).collect(),
            })
        };
        let init = self.parameter("INIT")?;
        let size = count("SIZE")?;

        // The initial value has a digit for every bit, so a file cannot claim more words than it holds.
        let Value::Bits { digits, .. } = &init else { return None };
        if width == 0 || size.checked_mul(width) != Some(digits.len()) {
            return None;
        }
        Some(Memory {
            width,
            offset: self.parameter("OFFSET")?.number()?,
            words: (0..size).map(|position| word(&init, position)).collect(),
            writes: (0..write_ports).map(write).collect::<Option<_>>()?,
            reads: (0..count("RD_PORTS")?).map(read).collect::<Option<_>>()?,
        })
    }
}
