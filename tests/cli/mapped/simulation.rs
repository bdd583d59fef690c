//! Mapped netlists as Yosys's models have them, simulated exhaustively.

use std::collections::{BTreeSet, HashMap, HashSet};

use serde_json::Value;

use super::generator::INPUTS;
use crate::support::Scratch;

/// Gates and flip-flops on one implicit clock, in which the real clocks are inputs like any other.
pub struct SimulatedModule {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// In order: an output, two operands, and whether it is inverted.
    gates: Vec<(usize, [usize; 2], bool)>,
    /// Each with its output, its input and its start.
    flip_flops: Vec<(usize, usize, bool)>,
    /// The nets that the generator named, and that are still there.
    named: Vec<(String, usize)>,
    signals: usize,
}

fn signal(bit: &Value) -> usize {
    bit.as_u64().map_or(usize::from(bit == "1"), |signal| signal as usize)
}

/// By name, the modules of all the files. An unknown start becomes 1.
pub fn circuits(scratch: &Scratch, family: &str, files: &[String]) -> HashMap<String, SimulatedModule> {
    let mut script =
        if family == "lut" { String::new() } else { format!("read_verilog -defer +/{family}/cells_sim.v\n") };
    script.extend(files.iter().map(|file| format!("read_json {file}\n")));
    script += "setattr -mod -unset top; hierarchy; setattr -set keep 1 w:q?; proc; flatten -wb; select m_*; techmap; opt_expr -keepdc; opt_clean; \
               setundef -init -one; clk2fflogic; techmap; aigmap; opt_clean; setundef -init -zero; json -o lowered.json";
    scratch.write("lower.ys", script);
    scratch.ok("yosys -q lower.ys");
    let modules = scratch.json("lowered.json")["modules"].take();
    modules
        .as_object()
        .unwrap()
        .iter()
        .map(|(name, module)| (name.clone(), SimulatedModule::of(module)))
        .collect()
}

impl SimulatedModule {
    fn of(module: &Value) -> Self {
        let bits = |bits: &Value| Vec::from_iter(bits.as_array().unwrap().iter().map(signal));
        let nets = module["netnames"].as_object().unwrap();
        let mut ones = HashSet::new();
        for net in nets.values() {
            let start = net["attributes"]["init"].as_str().unwrap_or("").chars().rev();
            ones.extend(
                bits(&net["bits"])
                    .into_iter()
                    .zip(start)
                    .filter(|(_, digit)| *digit == '1')
                    .map(|(bit, _)| bit),
            );
        }
        let mut waiting = Vec::new();
        let mut flip_flops = Vec::new();
        let mut gates = Vec::new();
        for cell in module["cells"].as_object().unwrap().values() {
            let pin = |port: &str| signal(&cell["connections"][port][0]);
            match cell["type"].as_str().unwrap() {
                "$_AND_" => waiting.push((pin("Y"), [pin("A"), pin("B")], false)),
                "$_NOT_" => waiting.push((pin("Y"), [pin("A"); 2], true)),
                "$_FF_" => flip_flops.push((pin("Q"), pin("D"), ones.contains(&pin("Q")))),
                other => panic!("Yosys left a `{other}`"),
            }
        }
        while !waiting.is_empty() {
            let unknown: HashSet<usize> = waiting.iter().map(|gate| gate.0).collect();
            gates.extend(
                waiting.extract_if(.., |gate| !gate.1.iter().any(|operand| unknown.contains(operand))),
            );
            assert!(waiting.len() < unknown.len(), "there is a loop");
        }
        Self {
            inputs: INPUTS.iter().map(|name| signal(&module["ports"][name]["bits"][0])).collect(),
            outputs: bits(&module["ports"]["y"]["bits"]),
            named: nets
                .iter()
                .filter(|(name, _)| name.len() == 2)
                .map(|(name, net)| (name.clone(), signal(&net["bits"][0])))
                .collect(),
            signals: 1 + nets.values().flat_map(|net| bits(&net["bits"])).max().unwrap(),
            gates,
            flip_flops,
        }
    }

    /// All signals in 64 cases.
    fn settle(&self, state: &[u64], inputs: &[u64]) -> Vec<u64> {
        let mut values = vec![0; self.signals];
        values[1] = u64::MAX;
        for (&input, &word) in self.inputs.iter().zip(inputs) {
            values[input] = word;
        }
        for (own, &word) in self.flip_flops.iter().zip(state) {
            values[own.0] = word;
        }
        for &(output, [a, b], is_inverted) in &self.gates {
            values[output] = if is_inverted { !values[a] } else { values[a] & values[b] };
        }
        values
    }

    fn next(&self, values: &[u64]) -> Vec<u64> {
        self.flip_flops.iter().map(|own| values[own.1]).collect()
    }

    /// Whether the outputs, and the nets of one name, agree on every sequence of inputs and clock edges.
    pub fn behaves_as(&self, other: &Self) -> bool {
        let inputs: Vec<u64> =
            (0..INPUTS.len()).map(|input| (0..64).map(|case| (case >> input & 1) << case).sum()).collect();
        let in_case = |words: &[u64], case: usize| {
            words.iter().rev().fold(0u64, |bits, word| 2 * bits + (word >> case & 1))
        };
        let start = [self, other]
            .map(|side| in_case(&Vec::from_iter(side.flip_flops.iter().map(|own| u64::from(own.2))), 0));
        let named = self
            .named
            .iter()
            .filter_map(|(name, net)| Some((*net, other.named.iter().find(|own| own.0 == *name)?.1)));
        let compared: Vec<(usize, usize)> =
            self.outputs.iter().copied().zip(other.outputs.iter().copied()).chain(named).collect();
        let mut seen = HashSet::from([start]);
        let mut pending = vec![start];
        while let Some(states) = pending.pop() {
            let [one, two] = [(self, states[0]), (other, states[1])].map(|(side, state)| {
                side.settle(
                    &Vec::from_iter((0..side.flip_flops.len()).map(|bit| (state >> bit & 1).wrapping_neg())),
                    &inputs,
                )
            });
            if compared.iter().any(|&(own, theirs)| one[own] != two[theirs]) {
                return false;
            }
            let nexts = [self.next(&one), other.next(&two)];
            pending.extend(
                (0..64)
                    .map(|case| [in_case(&nexts[0], case), in_case(&nexts[1], case)])
                    .filter(|&next| seen.insert(next)),
            );
        }
        true
    }

    /// The named nets that have one value after a cycle with `rst` at `level`, from thousands of random states.
    pub fn set_by_reset(&self, level: bool) -> BTreeSet<&str> {
        let mut rng = fastrand::Rng::with_seed(0);
        let mut seen = vec![[false; 2]; self.named.len()];
        for _ in 0..200 {
            let mut state = Vec::from_iter(self.flip_flops.iter().map(|_| rng.u64(..)));
            let data = [(); 3].map(|()| rng.u64(..));
            let mut values = Vec::new();
            for clock in [0, u64::MAX, 0] {
                values = self.settle(
                    &state,
                    &[clock, clock, u64::from(level).wrapping_neg(), data[0], data[1], data[2]],
                );
                state = self.next(&values);
            }
            for (seen, (_, net)) in seen.iter_mut().zip(&self.named) {
                *seen = [seen[0] || values[*net] != u64::MAX, seen[1] || values[*net] != 0];
            }
        }
        self.named
            .iter()
            .zip(seen)
            .filter(|(_, seen)| seen[0] != seen[1])
            .map(|(net, _)| net.0.as_str())
            .collect()
    }

    pub fn has(&self, name: &str) -> bool {
        self.named.iter().any(|own| own.0 == name)
    }
}
