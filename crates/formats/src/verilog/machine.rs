//! A module's body as a state machine: named states in a `case`.

use std::fmt::Write;

use super::Module;
use super::identifier::escape;
use super::scope::VerilogScope;
use crate::Cube;

/// A sum of products over the [inputs](StateMachine::inputs).
pub type Condition = Vec<Cube>;

/// A state machine as a person would write it. On a clock edge, the first that applies of `clear`,
/// `restarts` and the current state's branches gives the next state. An unused code leads to the start.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StateMachine {
    /// The nets that conditions are about.
    pub inputs: Vec<String>,
    /// The clock's net, which may be the implicit clock, and whether its rising edge counts.
    /// Without one there is a single state, and no register.
    pub clock: Option<(String, bool)>,
    /// The input and the level at which it forces the start state at once.
    pub clear: Option<(usize, bool)>,
    /// Where the next state is the start state, whatever the register holds.
    pub restarts: Condition,
    /// The position of the start state.
    pub start: usize,
    /// The register has it as its initial value.
    pub is_initialized: bool,
    /// The codes were chosen, and a synthesis tool is not to change them.
    pub fixes_codes: bool,
    /// The states.
    pub states: Vec<State>,
    /// Each net is 1 where one of its terms holds.
    pub outputs: Vec<(String, Vec<Term>)>,
}

/// One arm of the `case`.
#[derive(Clone, Debug)]
pub struct State {
    /// What its `localparam` is named after.
    pub name: String,
    /// With the most significant bit first.
    pub code: Cube,
    /// The first whose condition holds gives the position of the next state.
    pub branches: Vec<(Condition, usize)>,
    /// The next state if none does.
    pub otherwise: usize,
}

/// A condition in some states.
#[derive(Clone, Debug)]
pub struct Term {
    /// `None` for whatever the register holds.
    pub states: Option<Vec<usize>>,
    /// What must hold there.
    pub condition: Condition,
}

/// A longer list goes on in the next line.
const LINE_WIDTH: usize = 90;

struct MachineWriter<'a> {
    machine: &'a StateMachine,
    inputs: Vec<String>,
    register: String,
    states: Vec<String>,
}

pub(super) fn write(module: &Module, machine: &StateMachine) -> String {
    let mut scope = VerilogScope::of(module);
    let writer = MachineWriter {
        machine,
        inputs: machine.inputs.iter().map(|net| scope.net(net)).collect(),
        register: scope.identifier("state"),
        states: machine.states.iter().map(|state| scope.identifier(&plain_name(&state.name))).collect(),
    };
    if let Some((clock, rising)) = &machine.clock {
        scope.declarations += &writer.declarations();
        let net = module.model.inputs.iter().chain(&module.model.clocks).find(|&port| port == clock);
        scope.statements += &writer.block(&scope.edge(net.map(String::as_str), *rising));
    }
    for (net, terms) in machine.outputs.iter().filter(|(net, _)| !machine.inputs.contains(net)) {
        let terms: Vec<String> = terms.iter().map(|term| writer.term(term, terms.len() > 1)).collect();
        let sum = if terms.is_empty() { "1'b0".to_owned() } else { joined(&terms, "||", 4) };
        scope.assign(&scope.net(net), &sum);
    }

    let is_needed = |net: &&String| {
        machine.clock.as_ref().is_some_and(|(clock, _)| clock == *net) || module.model.outputs.contains(net)
    };
    let read = machine.inputs_read();
    let ports = module.model.inputs.iter().filter(|net| !read.contains(net) && !is_needed(net));
    let unused: Vec<String> = ports.map(|net| scope.net(net)).collect();
    if !unused.is_empty() {
        // Linters know this idiom by the wire's name.
        let wire = scope.identifier("unused");
        let _ = writeln!(scope.statements, "  wire {wire} = &{{1'b0, {}}};", unused.join(", "));
    }
    scope.finish()
}

fn plain_name(name: &str) -> String {
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if escape(&name) == name { name } else { format!("S_{name}") }
}

fn joined(parts: &[String], operator: &str, indent: usize) -> String {
    let mut text = parts[0].clone();
    let mut column = parts[0].len();
    for part in &parts[1..] {
        column += part.len() + operator.len() + 2;
        if column > LINE_WIDTH {
            column = part.len();
            let _ = write!(text, "\n{:indent$}{operator} {part}", "");
        } else {
            let _ = write!(text, " {operator} {part}");
        }
    }
    text
}

impl StateMachine {
    fn inputs_read(&self) -> rustc_hash::FxHashSet<&String> {
        let branches = self.states.iter().flat_map(|state| &state.branches).map(|(condition, _)| condition);
        let terms = self.outputs.iter().flat_map(|(_, terms)| terms).map(|term| &term.condition);
        let literals = branches.chain(terms).chain([&self.restarts]).flatten().flat_map(Cube::literals);
        literals.chain(self.clear).map(|(input, _)| &self.inputs[input]).collect()
    }
}

impl MachineWriter<'_> {
    fn declarations(&self) -> String {
        let StateMachine { states, start, is_initialized, fixes_codes, .. } = self.machine;
        let width = states[0].code.width();
        let column = self.states.iter().map(String::len).max().unwrap_or(0);
        let range = format!("[{}:0]", width - 1);
        let constant = |(name, state): (&String, &State)| {
            format!("  localparam {range} {name:column$} = {width}'b{};\n", state.code)
        };
        let attribute = if *fixes_codes { "(* fsm_encoding = \"none\" *) " } else { "" };
        let initial = if *is_initialized { format!(" = {}", self.states[*start]) } else { String::new() };
        let constants: String = self.states.iter().zip(states).map(constant).collect();
        format!("{constants}\n  {attribute}reg {range} {}{initial};\n", self.register)
    }

    fn goes_to(&self, state: usize) -> String {
        format!("{} <= {};", self.register, self.states[state])
    }

    fn block(&self, edge: &str) -> String {
        let machine = self.machine;
        let mut events = edge.to_owned();
        if let Some((input, active)) = machine.clear {
            let edge = if active { "posedge" } else { "negedge" };
            let _ = write!(events, " or {edge} {}", self.inputs[input]);
        }

        let mut text = format!("  always @({events})\n    ");
        let is_cleared = machine.clear.map(|literal| self.literal(literal));
        let restarts = machine.restarts.iter().map(|product| self.product(product, false));
        for condition in is_cleared.into_iter().chain(restarts) {
            let _ = write!(text, "if ({condition}) {}\n    else ", self.goes_to(machine.start));
        }

        let _ = writeln!(text, "case ({})", self.register);
        for (name, state) in self.states.iter().zip(&machine.states) {
            let branch = |(condition, next): &(Condition, usize)| {
                format!("if ({}) {}\n        else ", self.sum(condition), self.goes_to(*next))
            };
            let branches: String = state.branches.iter().map(branch).collect();
            let gap = if state.branches.is_empty() { " " } else { "\n        " };
            let _ = writeln!(text, "      {name}:{gap}{branches}{}", self.goes_to(state.otherwise));
        }
        text + &format!("      default: {}\n    endcase\n\n", self.goes_to(machine.start))
    }

    fn literal(&self, (input, level): (usize, bool)) -> String {
        format!("{}{}", if level { "" } else { "!" }, self.inputs[input])
    }

    fn product(&self, product: &Cube, is_one_of_several: bool) -> String {
        match &product.literals().map(|literal| self.literal(literal)).collect::<Vec<_>>()[..] {
            [] => "1'b1".to_owned(),
            literals @ [_, _, ..] if is_one_of_several => format!("({})", literals.join(" && ")),
            literals => literals.join(" && "),
        }
    }

    fn sum(&self, condition: &Condition) -> String {
        let products: Vec<String> =
            condition.iter().map(|product| self.product(product, condition.len() > 1)).collect();
        if products.is_empty() { "1'b0".to_owned() } else { joined(&products, "||", 12) }
    }

    fn term(&self, Term { states, condition }: &Term, is_one_of_several: bool) -> String {
        let Some(states) = states else { return self.sum(condition) };
        let tests: Vec<String> =
            states.iter().map(|&state| format!("{} == {}", self.register, self.states[state])).collect();
        let is_there = joined(&tests, "||", 4);
        if condition.iter().any(|product| product.literal_count() == 0) {
            return is_there;
        }
        let enclosed = |text: String, is_compound: bool| if is_compound { format!("({text})") } else { text };
        let both = format!(
            "{} && {}",
            enclosed(is_there, states.len() > 1),
            enclosed(self.sum(condition), condition.len() > 1)
        );
        enclosed(both, is_one_of_several)
    }
}
