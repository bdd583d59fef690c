//! The clocks of the vendors' RAMs, pin by pin.

use super::Value;

/// One clock of some RAMs. Each list has blanks between its words, and a port is listed without the number that ends its name.
struct RamClock {
    types: &'static str,
    pin: &'static str,
    /// The inputs that are read only on its edge. Resets are left out, since a parameter can make them asynchronous.
    inputs: &'static str,
    /// The outputs that change on its edge. Those of a LUT RAM also follow the read address.
    outputs: &'static str,
}

const fn clock(
    types: &'static str,
    pin: &'static str,
    inputs: &'static str,
    outputs: &'static str,
) -> RamClock {
    RamClock { types, pin, inputs, outputs }
}

const CLOCKS: [RamClock; 22] = [
    // iCE40
    clock("SB_RAM40_4K SB_RAM40_4KNW", "RCLK", "RADDR RE RCLKE", "RDATA"),
    clock("SB_RAM40_4KNR SB_RAM40_4KNRNW", "RCLKN", "RADDR RE RCLKE", "RDATA"),
    clock("SB_RAM40_4K SB_RAM40_4KNR", "WCLK", "WADDR WDATA MASK WE WCLKE", ""),
    clock("SB_RAM40_4KNW SB_RAM40_4KNRNW", "WCLKN", "WADDR WDATA MASK WE WCLKE", ""),
    clock("SB_SPRAM256KA", "CLOCK", "ADDRESS DATAIN MASKWREN WREN CHIPSELECT", "DATAOUT"),
    // ECP5
    clock("DP16KD", "CLKA", "ADA DIA WEA CEA OCEA CSA", "DOA"),
    clock("DP16KD", "CLKB", "ADB DIB WEB CEB OCEB CSB", "DOB"),
    clock("PDPW16KD", "CLKW", "ADW DI BE CEW CSW", ""),
    clock("PDPW16KD", "CLKR", "ADR CER OCER CSR", "DO"),
    clock("TRELLIS_DPR16X4 DPR16X4C", "WCK", "WAD DI WRE", "DO"),
    // Gowin
    clock("SP SPX9 pROM pROMX9", "CLK", "AD DI WRE CE OCE BLKSEL", "DO"),
    clock("DP DPX9 DPB DPX9B", "CLKA", "ADA DIA WREA CEA OCEA BLKSELA", "DOA"),
    clock("DP DPX9 DPB DPX9B", "CLKB", "ADB DIB WREB CEB OCEB BLKSELB", "DOB"),
    clock("SDP SDPX9 SDPB SDPX9B", "CLKA", "ADA DI WREA CEA BLKSELA", ""),
    clock("SDP SDPX9 SDPB SDPX9B", "CLKB", "ADB CEB OCE BLKSELB", "DO"),
    clock("RAM16S1 RAM16S2 RAM16S4 RAM16SDP1 RAM16SDP2 RAM16SDP4", "CLK", "WAD DI WRE", "DO"),
    // Xilinx. The write address of a LUT RAM is a read address too.
    clock("RAMB18E1 RAMB36E1", "CLKARDCLK", "ADDRARDADDR WEA ENARDEN DIADI DIPADIP", "DOADO DOPADOP"),
    clock("RAMB18E1 RAMB36E1", "CLKBWRCLK", "ADDRBWRADDR WEBWE ENBWREN DIBDI DIPBDIP", "DOBDO DOPBDOP"),
    clock("RAM32M RAM64M", "WCLK", "DIA DIB DIC DID WE", "DOA DOB DOC DOD"),
    clock("RAM16X1S RAM32X1S RAM64X1S RAM128X1S RAM256X1S", "WCLK", "D WE", "O"),
    clock("RAM16X1D RAM32X1D RAM64X1D RAM128X1D", "WCLK", "D WE", "SPO DPO"),
    clock("SRL16E SRLC16E SRLC32E", "CLK", "D CE", "Q"),
];

/// An instance of a cell that may be a vendor's RAM.
pub(crate) struct Ram<'a> {
    pub(crate) cell_type: &'a str,
    pub(crate) parameter: &'a dyn Fn(&str) -> Option<Value>,
}

impl Ram<'_> {
    /// The pin on whose edge alone it reads `port`, and whether that edge rises.
    pub(crate) fn clock_of_input(&self, port: &str) -> Option<(String, bool)> {
        self.clock_of(port, |clock| clock.inputs)
    }

    /// The pin on whose edge the output `port` changes, and whether that edge rises.
    pub(crate) fn clock_of_output(&self, port: &str) -> Option<(String, bool)> {
        self.clock_of(port, |clock| clock.outputs)
    }

    fn clock_of(&self, port: &str, ports: fn(&RamClock) -> &str) -> Option<(String, bool)> {
        let lists = |list: &str, word: &str| list.split_whitespace().any(|known| known == word);
        let stem = port.trim_end_matches(|c: char| c.is_ascii_digit());
        let listed =
            CLOCKS.iter().find(|clock| lists(clock.types, self.cell_type) && lists(ports(clock), stem))?;
        let pin = self.clock_in_wide_mode(stem).unwrap_or(listed.pin);
        Some((pin.to_owned(), self.is_rising(pin)))
    }

    /// At its widest, a dual-port RAM has one port that writes and one that reads, and each borrows the other's data pins.
    fn clock_in_wide_mode(&self, stem: &str) -> Option<&'static str> {
        let is_wide = |width: &str| (self.parameter)(width).and_then(|value| value.number()) == Some(36);
        match (self.cell_type, stem) {
            ("DP16KD", "DIB") if is_wide("DATA_WIDTH_A") => Some("CLKA"),
            ("DP16KD", "DOA") if is_wide("DATA_WIDTH_B") => Some("CLKB"),
            (_, "DIADI" | "DIPADIP") if self.has("RAM_MODE", "SDP") => Some("CLKBWRCLK"),
            (_, "DOBDO" | "DOPBDOP") if self.has("RAM_MODE", "SDP") => Some("CLKARDCLK"),
            _ => None,
        }
    }

    fn is_rising(&self, pin: &str) -> bool {
        let has_flag = (self.parameter)(&format!("IS_{pin}_INVERTED")).is_some_and(|flag| flag.is_true());
        !(pin.ends_with("CLKN") || has_flag || self.has(&format!("{pin}MUX"), "INV"))
    }

    fn has(&self, name: &str, text: &str) -> bool {
        matches!((self.parameter)(name), Some(Value::Text(own)) if own == text)
    }
}
