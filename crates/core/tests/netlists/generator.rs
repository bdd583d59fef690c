//! Small random hierarchies: a head, a tail `t`, and whatever else a design may have around them.

use std::fmt::Write;

use fastrand::Rng;

pub struct Sample {
    pub text: String,
    pub resets: Vec<(String, bool)>,
    pub reset_cycles: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum StartStyle {
    Initial,
    ResetByGate,
    ResetByCell,
    Asynchronous,
    NoStart,
}

struct NetlistGenerator {
    rng: Rng,
    text: String,
    /// The active level of `rst`, if the design has it.
    reset: Option<bool>,
    has_second_reset: bool,
    nets: usize,
}

/// With `is_wild`, there may also be a second clock and black boxes.
pub fn sample(seed: u64, is_wild: bool) -> Sample {
    let mut rng = Rng::with_seed(seed);
    let reset = (rng.u8(..4) > 0).then(|| rng.bool());
    let has_second_reset = reset.is_some() && rng.u8(..5) == 0;
    let reset_cycles = if rng.u8(..4) == 0 { 2 } else { 1 };
    let mut generator = NetlistGenerator { rng, text: String::new(), reset, has_second_reset, nets: 0 };
    let edge = generator.rng.u8(..6) > 0;
    generator.top(edge, is_wild);
    let head_edge = edge != (is_wild && generator.one_in(12));
    generator.machine("head", head_edge, true);
    generator.machine("tail", edge, false);
    let resets = reset
        .map(|level| ("rst".to_owned(), level))
        .into_iter()
        .chain(has_second_reset.then(|| ("clr".to_owned(), true)));
    Sample { text: generator.text, resets: resets.collect(), reset_cycles }
}

impl NetlistGenerator {
    fn one_in(&mut self, count: u8) -> bool {
        self.rng.u8(..count) == 0
    }

    fn pick(&mut self, nets: &[String]) -> String {
        nets[self.rng.usize(..nets.len())].clone()
    }

    fn fresh(&mut self) -> String {
        self.nets += 1;
        format!("w{}", self.nets)
    }

    fn line(&mut self, line: String) {
        writeln!(self.text, "{line}").unwrap();
    }

    /// A random function of up to three of `nets`.
    fn gate(&mut self, nets: &[String], output: &str) {
        let mut inputs: Vec<String> = (0..self.rng.usize(1..=3)).map(|_| self.pick(nets)).collect();
        inputs.sort();
        inputs.dedup();
        self.line(format!(".names {} {output}", inputs.join(" ")));
        let value = self.rng.u8(..2);
        for _ in 0..self.rng.usize(1..=2) {
            let cube: String =
                inputs.iter().map(|_| ['0', '1', '0', '1', '-'][self.rng.usize(..5)]).collect();
            self.line(format!("{cube} {value}"));
        }
    }

    fn logic(&mut self, nets: &[String]) -> String {
        let output = self.fresh();
        self.gate(nets, &output);
        output
    }

    /// `data`, unless `reset` is at the level `active`.
    fn forced(&mut self, data: String, reset: &str, active: bool, value: bool) -> String {
        let output = self.fresh();
        self.line(format!(
            ".names {reset} {data} {output}\n{}{} {}",
            u8::from(!active),
            u8::from(!value),
            u8::from(!value)
        ));
        output
    }

    fn style(&mut self, may_be_odd: bool) -> StartStyle {
        let styles = [
            StartStyle::ResetByGate,
            StartStyle::ResetByGate,
            StartStyle::ResetByCell,
            StartStyle::Asynchronous,
        ];
        let is_odd = may_be_odd && self.one_in(4);
        match self.reset {
            _ if is_odd => [StartStyle::NoStart, StartStyle::Initial][self.rng.usize(..2)],
            None => StartStyle::Initial,
            Some(_) => styles[self.rng.usize(..styles.len())],
        }
    }

    fn latch(&mut self, style: StartStyle, nets: &[String], (clock, rising): (&str, bool), output: &str) {
        let mut data = self.logic(nets);
        let value = self.rng.bool();
        let active = self.reset.unwrap_or(true);
        if self.has_second_reset && style != StartStyle::NoStart && !self.one_in(4) {
            data = self.forced(data, "clr", true, value);
        }
        let trigger = if rising { "re" } else { "fe" };
        let letter = |level| if level { 'P' } else { 'N' };
        match style {
            StartStyle::Initial => {
                self.line(format!(".latch {data} {output} {trigger} {clock} {}", u8::from(value)))
            }
            StartStyle::NoStart => self.line(format!(".latch {data} {output} {trigger} {clock} 2")),
            StartStyle::ResetByGate => {
                let data = self.forced(data, "rst", active, value);
                let init = [2, 2, 2, u8::from(value), u8::from(value), u8::from(!value)][self.rng.usize(..6)];
                self.line(format!(".latch {data} {output} {trigger} {clock} {init}"));
            }
            StartStyle::ResetByCell | StartStyle::Asynchronous => {
                let kind = if style == StartStyle::Asynchronous { "DFF" } else { "SDFF" };
                let pins = format!("{}{}{}", letter(rising), letter(active), u8::from(value));
                let common = format!("C={clock} D={data} R=rst Q={output}");
                if self.one_in(3) {
                    let enable = self.pick(nets);
                    let level = letter(self.rng.bool());
                    self.line(format!(".subckt $_{kind}E_{pins}{level}_ {common} E={enable}"));
                } else {
                    self.line(format!(".subckt $_{kind}_{pins}_ {common}"));
                }
            }
        }
    }

    /// A model with the data inputs `i` and `j`, and the outputs `o` and `p`.
    fn machine(&mut self, name: &str, rising: bool, is_head: bool) {
        self.line(format!(".model {name}\n.inputs clk rst clr i j\n.outputs o p"));
        let state: Vec<String> =
            (0..self.rng.usize(1..=3 - usize::from(is_head))).map(|bit| format!("q[{bit}]")).collect();
        let mut nets = [&state[..], &["i".to_owned(), "j".to_owned()]].concat();
        if self.one_in(2) {
            let shared = self.logic(&nets);
            nets.push(shared);
        }
        let style = self.style(is_head);
        for latch in &state {
            let own = if self.one_in(if is_head { 3 } else { 20 }) { self.style(true) } else { style };
            self.latch(own, &nets, ("clk", rising), latch);
        }
        for output in ["o", "p"] {
            let seen = if self.one_in(2) { &state } else { &nets };
            match self.reset.filter(|_| self.one_in(4)) {
                Some(active) => {
                    let data = self.logic(seen);
                    let value = self.rng.bool();
                    let quiet = self.forced(data, "rst", active, value);
                    self.line(format!(".names {quiet} {output}\n1 1"));
                }
                None if self.one_in(4) => self.line(format!(".names {} {output}\n1 1", state[0])),
                None => self.gate(seen, output),
            }
        }
        self.line(".end".to_owned());
    }

    fn top(&mut self, rising: bool, is_wild: bool) {
        let names = |names: &str| -> Vec<String> { names.split(' ').map(str::to_owned).collect() };
        let other_clock = if is_wild && self.one_in(3) { "clk2" } else { "clk" };
        let rst = if self.reset.is_some() { "rst" } else { "zero" };
        let clr = if self.has_second_reset { "clr" } else { "zero" };
        let ports: Vec<&str> =
            ["clk", "clk2", rst, clr, "a", "b"].into_iter().filter(|&port| port != "zero").collect();
        self.line(format!(
            ".model top\n.inputs {}\n.outputs y z\n.names zero\n.names one\n1",
            ports.join(" ")
        ));
        let controls = |clock: &str| format!("clk={clock} rst={rst} clr={clr}");

        let head_input = self.pick(&names("b b y1 y2 y2 zero one"));
        let head_clock = if self.one_in(3) { other_clock } else { "clk" };
        self.line(format!(".subckt head {} i=a j={head_input} o=v1 p=v2\n.cname h", controls(head_clock)));
        let mut sources = names("v1 v2 v2 b one");
        if is_wild && self.one_in(4) {
            let pin = self.pick(&names("a v1 y1"));
            self.line(format!(".subckt box x={pin} q=boxed"));
            sources.extend(names("boxed boxed"));
        }
        let second = if self.one_in(3) { self.logic(&sources) } else { self.pick(&sources) };
        self.line(format!(".subckt tail {} i=v1 j={second} o=y1 p=y2\n.cname t", controls("clk")));
        let mut seen = names("y1 y2 y2 a");
        if self.one_in(6) {
            self.line(format!(".subckt tail {} i=b j=y1 o=x1 p=x2\n.cname twin", controls(other_clock)));
            seen.extend(names("x1 x2"));
        } else if self.one_in(2) {
            let style = self.style(true);
            let style = if self.one_in(2) { StartStyle::NoStart } else { style };
            seen.push("after".to_owned());
            self.latch(style, &seen, (other_clock, rising), "after");
            seen.push("after".to_owned());
        }
        self.line(".names y1 y\n1 1".to_owned());
        self.gate(&seen, "z");
        self.line(".end".to_owned());
    }
}
