//! One description of every flip-flop and latch, whether a file has it as a `.latch` or as a cell.

use super::{Element, FlipFlop, IMPLICIT_CLOCK, Part, ResetPin, ResetTiming, Trigger};

/// The cells that are no [`FlipFlop`], each with the pin that each letter of its suffix is about.
/// `v` is the value that `R` loads.
const OTHER_CELLS: [(&str, &str); 8] = [
    ("DFFSR", "CSR"),
    ("DFFSRE", "CSRE"),
    ("ALDFF", "CL"),
    ("ALDFFE", "CLE"),
    ("DLATCH", "E"),
    ("DLATCH", "ERv"),
    ("DLATCHSR", "ESR"),
    ("SR", "SR"),
];

/// One bit of state, on nets of type `N`. Each control comes with the level at which it is active.
///
/// An asynchronous `reset` wins over `set`, and that over `load`; these act at once. Otherwise the bit
/// changes on the `edge` of its `clock`, or all the time if it has no edge. It then takes the value of
/// a synchronous `reset`, or else `data` if `enable` allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Storage<N> {
    /// What it drives.
    pub output: N,
    /// What it takes. For a set-reset latch, its output.
    pub data: N,
    /// Whether the rising edge counts, and not the falling one. A level-sensitive latch has none.
    pub edge: Option<bool>,
    /// `None` for BLIF's implicit clock.
    pub clock: Option<N>,
    /// Its clock enable, or the gate of a level-sensitive latch.
    pub enable: Option<(N, bool)>,
    /// Its reset, to either value.
    pub reset: Option<(N, ResetPin)>,
    /// Its asynchronous set.
    pub set: Option<(N, bool)>,
    /// Its asynchronous load, and then the net that this takes.
    pub load: Option<(N, bool, N)>,
    /// Its value at power-up.
    pub init: Option<bool>,
}

impl<N: Copy> Storage<N> {
    /// A flip-flop with nothing but a clock.
    pub fn new(data: N, output: N, clock: Option<N>, rising: bool) -> Self {
        Self {
            output,
            data,
            edge: Some(rising),
            clock,
            enable: None,
            reset: None,
            set: None,
            load: None,
            init: None,
        }
    }

    /// Gives it an asynchronous reset to `value` while `net` is `active`.
    #[must_use]
    pub fn cleared_by(self, net: N, active: bool, value: bool) -> Self {
        Self { reset: Some((net, ResetPin { active, value, timing: ResetTiming::Asynchronous })), ..self }
    }

    /// The net of its asynchronous reset, its active level, and the value that it loads.
    pub fn clear(&self) -> Option<(N, bool, bool)> {
        let (net, pin) = self.reset.filter(|(_, pin)| pin.timing == ResetTiming::Asynchronous)?;
        Some((net, pin.active, pin.value))
    }

    /// Whether it has an edge, and no asynchronous control but a reset.
    pub fn is_flip_flop(&self) -> bool {
        self.edge.is_some() && self.set.is_none() && self.load.is_none()
    }

    /// The same on other nets.
    pub fn map<M>(self, mut net: impl FnMut(N) -> M) -> Storage<M> {
        Storage {
            data: net(self.data),
            clock: self.clock.map(&mut net),
            enable: self.enable.map(|(own, active)| (net(own), active)),
            reset: self.reset.map(|(own, pin)| (net(own), pin)),
            set: self.set.map(|(own, active)| (net(own), active)),
            load: self.load.map(|(own, active, value)| (net(own), active, net(value))),
            output: net(self.output),
            edge: self.edge,
            init: self.init,
        }
    }
}

impl Storage<&str> {
    /// As a `.latch` if that can say it, and else as a cell.
    ///
    /// # Panics
    /// If it is more than [`new`](Self::new) and [`cleared_by`](Self::cleared_by) give.
    pub fn to_element(&self) -> Element {
        assert!(
            self.is_flip_flop() && self.enable.is_none() && self.reset.is_some() == self.clear().is_some()
        );
        let rising = self.edge == Some(true);
        let cell = |model: String, reset: Option<&str>| {
            let pins = [("C", self.clock), ("D", Some(self.data)), ("Q", Some(self.output)), ("R", reset)];
            let connected = |(pin, net): (&str, Option<&str>)| Some((pin.to_owned(), net?.to_owned()));
            Part::Instance { model, connections: pins.into_iter().filter_map(connected).collect() }
        };
        let part = match (self.clear(), self.clock) {
            (Some((net, active, value)), _) => {
                cell(FlipFlop::asynchronous_cell(rising, active, value), Some(net))
            }
            // As a latch's control, a net of this name would mean the implicit clock.
            (None, Some(IMPLICIT_CLOCK)) => {
                cell(if rising { "$_DFF_P_" } else { "$_DFF_N_" }.to_owned(), None)
            }
            (None, clock) => {
                let trigger = if rising { Trigger::RisingEdge } else { Trigger::FallingEdge };
                let clock = clock.or((!rising).then_some(IMPLICIT_CLOCK));
                let control = clock.map(|clock| (trigger, clock.to_owned()));
                Part::Latch {
                    input: self.data.to_owned(),
                    output: self.output.to_owned(),
                    control,
                    init: None,
                }
            }
        };
        Element::with_initial_value(part, self.init)
    }
}

impl Element {
    /// What it is, if it is a latch or one of Yosys's storage cells with all its pins.
    pub fn storage(&self) -> Option<Storage<&str>> {
        match &self.part {
            Part::Latch { input, output, control, init } => {
                let trigger = control.as_ref().map_or(Trigger::RisingEdge, |&(trigger, _)| trigger);
                let net = control.as_ref().map(|(_, net)| net.as_str()).filter(|&net| net != IMPLICIT_CLOCK);
                let plain = Storage {
                    init: *init,
                    ..Storage::new(&**input, output, net, trigger == Trigger::RisingEdge)
                };
                match trigger {
                    Trigger::RisingEdge | Trigger::FallingEdge => Some(plain),
                    Trigger::High | Trigger::Low => Some(Storage {
                        edge: None,
                        clock: None,
                        enable: Some((net?, trigger == Trigger::High)),
                        ..plain
                    }),
                    Trigger::Asynchronous => None,
                }
            }
            Part::Instance { model, .. } => {
                Some(Storage { init: self.initial, ..of_cell(model, &self.part)? })
            }
            _ => None,
        }
    }
}

/// `None` if the cell should have the pin and lacks it.
fn wired<'a, T>(part: &'a Part, pin: &str, setting: Option<T>) -> Option<Option<(&'a str, T)>> {
    let Some(setting) = setting else { return Some(None) };
    let net = part.pin(pin)?;
    Some(Some((net, setting)))
}

fn of_cell<'a>(model: &str, part: &'a Part) -> Option<Storage<&'a str>> {
    if let Some(FlipFlop { rising, enable, reset }) = FlipFlop::from_cell(model) {
        let plain = Storage::new(part.pin("D")?, part.pin("Q")?, Some(part.pin("C")?), rising);
        return Some(Storage { enable: wired(part, "E", enable)?, reset: wired(part, "R", reset)?, ..plain });
    }
    let (kind, suffix) = model.strip_prefix("$_")?.strip_suffix('_')?.split_once('_')?;
    let &(_, pins) =
        OTHER_CELLS.iter().find(|&&(known, pins)| known == kind && pins.len() == suffix.len())?;
    let level = |pin: &str| pins.find(pin).map(|position| matches!(suffix.as_bytes()[position], b'P' | b'1'));
    let clear =
        |active| ResetPin { active, value: level("v") == Some(true), timing: ResetTiming::Asynchronous };
    Some(Storage {
        output: part.pin("Q")?,
        data: part.pin(if kind == "SR" { "Q" } else { "D" })?,
        edge: level("C"),
        clock: wired(part, "C", level("C"))?.map(|(net, _)| net),
        enable: wired(part, "E", level("E"))?,
        reset: wired(part, "R", level("R").map(clear))?,
        set: wired(part, "S", level("S"))?,
        load: match wired(part, "L", level("L"))? {
            Some((net, active)) => Some((net, active, part.pin("AD")?)),
            None => None,
        },
        init: None,
    })
}
