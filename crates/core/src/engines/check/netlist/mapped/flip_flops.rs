//! What the flip-flops of each family do, after Yosys's simulation models.

use fsmtail_formats::netlist::ResetTiming::{self, Asynchronous, Synchronous, WhenEnabled};
use fsmtail_formats::netlist::{FlipFlop, ResetPin};

use super::library::CellReader;
use crate::engines::check::netlist::cell::{Cell, LatchCell, Net};

impl CellReader<'_, '_> {
    pub(super) fn flip_flop(&mut self) -> Option<()> {
        let kind = self.cell.r#type.as_str();
        let mut latch = if let Some(letters) = kind.strip_prefix("SB_DFF") {
            self.ice40_flip_flop(letters)?
        } else if let Some(letters) = kind.strip_prefix("DFF") {
            self.gowin_flip_flop(letters)?
        } else if kind == "TRELLIS_FF" {
            self.ecp5_flip_flop()?
        } else if kind.starts_with("FD") {
            self.xilinx_flip_flop()?
        } else {
            self.yosys_flip_flop()?
        };

        latch.enable = latch.enable.filter(|&(net, active)| net != self.nets.constant(active));
        latch.reset = latch.reset.filter(|&(net, pin)| net != self.nets.constant(!pin.active));
        latch.pulsed_clear = latch.reset.take_if(|(_, pin)| pin.timing == Asynchronous);
        latch.label = format!("{} {:?}", self.name, self.cell.attributes);
        self.cells.push(Cell::Latch(latch));
        Some(())
    }

    fn plain(&mut self, data: &str, clock: &str, rising: bool, init: Option<bool>) -> Option<LatchCell> {
        Some(LatchCell::plain(self.output("Q", 0)?, self.pin(data)?, Some(self.pin(clock)?), rising, init))
    }

    fn reset_pin(
        &mut self,
        port: &str,
        active: bool,
        value: bool,
        timing: ResetTiming,
    ) -> Option<(Net, ResetPin)> {
        Some((self.pin(port)?, ResetPin::new(active, value, timing)))
    }

    /// `letters` are those after `SB_DFF`, such as `NESR`.
    fn ice40_flip_flop(&mut self, letters: &str) -> Option<LatchCell> {
        let mut latch = self.plain("D", "C", !letters.starts_with('N'), Some(false))?;
        if letters.contains('E') {
            latch.enable = Some((self.pin("E")?, true));
        }
        let (port, timing) = match letters.trim_start_matches('N').trim_start_matches('E') {
            "" => return Some(latch),
            "SR" => ("R", WhenEnabled),
            "SS" => ("S", WhenEnabled),
            port @ ("R" | "S") => (port, Asynchronous),
            _ => return None,
        };
        latch.reset = Some(self.reset_pin(port, true, port == "S", timing)?);
        Some(latch)
    }

    /// `letters` are those after `DFF`, such as `NRE`. It starts as it is reset, and `INIT` must agree.
    fn gowin_flip_flop(&mut self, letters: &str) -> Option<LatchCell> {
        let reset = match letters.trim_start_matches('N').trim_end_matches('E') {
            "" => None,
            "R" => Some(self.reset_pin("RESET", true, false, Synchronous)?),
            "S" => Some(self.reset_pin("SET", true, true, Synchronous)?),
            "C" => Some(self.reset_pin("CLEAR", true, false, Asynchronous)?),
            "P" => Some(self.reset_pin("PRESET", true, true, Asynchronous)?),
            _ => return None,
        };
        let value = reset.is_some_and(|(_, pin)| pin.value);
        let init = (self.number("INIT", value.into()) == Some(value.into())).then_some(value);
        let mut latch = self.plain("D", "CLK", !letters.starts_with('N'), init)?;
        if letters.ends_with('E') {
            latch.enable = Some((self.pin("CE")?, true));
        }
        Some(LatchCell { reset, ..latch })
    }

    fn ecp5_flip_flop(&mut self) -> Option<LatchCell> {
        if self.is("LSRMODE", "PRLD") || self.is("CEMUX", "0") || self.is("CEMUX", "0 ") {
            return None;
        }
        // nextpnr lets a constant on CE overrule CEMUX. Where that differs from the model, the cell means nothing here.
        let enable = self.pin("CE");
        if enable == Some(self.nets.low) && !self.is("CEMUX", "CE")
            || enable == Some(self.nets.high) && self.is("CEMUX", "INV")
        {
            return None;
        }

        let value = self.is("REGSET", "SET");
        let mut latch = self.plain("DI", "CLK", !self.is("CLKMUX", "INV"), Some(value))?;
        if self.is("CEMUX", "CE") || self.is("CEMUX", "INV") {
            latch.enable = Some((enable?, self.is("CEMUX", "CE")));
        }
        let timing = if self.is("SRMODE", "ASYNC") { Asynchronous } else { Synchronous };
        latch.reset = self.reset_pin("LSR", !self.is("LSRMUX", "INV"), value, timing);
        Some(latch)
    }

    fn xilinx_flip_flop(&mut self) -> Option<LatchCell> {
        let kind = self.cell.r#type.as_str();
        let (port, value, timing) = match kind.trim_end_matches("_1") {
            "FDRE" => ("R", false, Synchronous),
            "FDSE" => ("S", true, Synchronous),
            "FDCE" => ("CLR", false, Asynchronous),
            "FDPE" => ("PRE", true, Asynchronous),
            _ => return None,
        };
        let is_inverted = |port: &str| self.number(&format!("IS_{port}_INVERTED"), 0).map(|flag| flag != 0);
        if is_inverted("D")? {
            return None;
        }
        let rising = is_inverted("C")? == kind.ends_with("_1");
        let active = !is_inverted(port)?;
        let init = self.number("INIT", value.into()).map(|init| init & 1 == 1);

        let mut latch = self.plain("D", "C", rising, init)?;
        latch.enable = Some((self.pin("CE")?, true));
        latch.reset = Some(self.reset_pin(port, active, value, timing)?);
        Some(latch)
    }

    fn yosys_flip_flop(&mut self) -> Option<LatchCell> {
        let kind = FlipFlop::from_cell(&self.cell.r#type)?;
        let mut latch = self.plain("D", "C", kind.rising, None)?;
        if let Some(active) = kind.enable {
            latch.enable = Some((self.pin("E")?, active));
        }
        if let Some(pin) = kind.reset {
            latch.reset = Some((self.pin("R")?, pin));
        }
        Some(latch)
    }
}
