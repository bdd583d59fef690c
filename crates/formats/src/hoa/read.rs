//! Makes a state table of each automaton in a file.

use super::automaton::{Automaton, Edge};
use super::label::Allowance;
use super::rows::StateRows;
use super::tokens::{Token, Tokens};
use crate::lexer::STATUS_LINE;
use crate::{Diagnostic, Source, StateId, Table, TableBuilder};

/// Whether the text begins as HOA does. A line `REALIZABLE` may come first.
pub fn is_hoa(source: &Source) -> bool {
    let is_at_a_header = |mut tokens: Tokens| {
        tokens.accept(Token::Word(STATUS_LINE)).is_ok() && tokens.current == Token::Header("HOA")
    };
    Tokens::of(source).is_ok_and(is_at_a_header)
}

/// Reads the controllers of a file: at least one. Their states are named by their numbers.
///
/// Where several edges offer a next state for one input, the first is taken, and the table [says so](Table::dropped_choice).
///
/// # Errors
/// If it is malformed, is no Mealy machine, or passes a [limit](crate::limits).
pub fn read(source: &Source) -> Result<Vec<Table>, Diagnostic> {
    let mut tokens = Tokens::of(source)?;
    let mut allowance = Allowance::for_text(source.text());
    let mut tables = Vec::new();
    loop {
        tokens.accept(Token::Word(STATUS_LINE))?;
        let automaton = Automaton::read(&mut tokens, &mut allowance)?;
        tables.push(automaton.to_table(source.name(), &mut allowance)?);
        if tokens.current == Token::EndOfFile {
            return Ok(tables);
        }
    }
}

impl Automaton {
    fn to_table(&self, file: &str, allowance: &mut Allowance) -> Result<Table, Diagnostic> {
        let [inputs, outputs] = self.ports(file)?;
        let names =
            |ports: &[usize]| Some(ports.iter().map(|&port| self.propositions[port].clone()).collect());
        let mut builder = TableBuilder::new(inputs.len(), outputs.len());
        builder.name_ports(names(&inputs), names(&outputs));
        builder.set_place(file, self.line);

        let own_states = || self.states.iter().filter(|&(&number, _)| !self.is_an_answer(number));
        for (number, _) in own_states() {
            builder.state(&number.to_string()).map_err(|fault| fault.at(file, self.line))?;
        }
        let no_start = || Diagnostic::new("the header has no `Start:`").at(file, self.line);
        let &(start, line) = self.starts.first().ok_or_else(no_start)?;
        let start = self.find_state(start, &builder).map_err(|fault| fault.at(file, line))?;

        let several =
            |what: &str, line: u32| Diagnostic::new(format!("there are several {what}")).at(file, line);
        let mut dropped_choice = self.starts.get(1).map(|&(_, line)| several("start states", line));
        for (state, (_, edges)) in (0..).map(StateId).zip(own_states()) {
            let mut rows = StateRows::new(state, &inputs, &outputs);
            for edge in edges {
                for Edge { label, target, line } in self.whole_steps(edge, file, allowance)? {
                    let next = self.find_state(target, &builder).map_err(|fault| fault.at(file, line))?;
                    rows.allow(&label, next, line);
                }
            }
            if let Some(line) = rows.push_to(&mut builder, file, allowance)? {
                dropped_choice.get_or_insert_with(|| several("next states for one input", line));
            }
        }

        let mut table = builder.build(start)?;
        table.dropped_choice = dropped_choice;
        Ok(table)
    }

    /// The propositions that are inputs, and those that are outputs.
    fn ports(&self, file: &str) -> Result<[Vec<usize>; 2], Diagnostic> {
        let Some((controllable, line)) = &self.controllable else {
            let fault =
                Diagnostic::new("the header does not say which propositions are outputs").at(file, self.line);
            return Err(fault.help("list their numbers in a line such as `controllable-AP: 0 2`"));
        };
        if let Some(unknown) = controllable.iter().find(|&&number| number >= self.propositions.len()) {
            return Err(Diagnostic::new(format!("there is no proposition {unknown}")).at(file, *line));
        }
        let (outputs, inputs) =
            (0..self.propositions.len()).partition(|number| controllable.contains(number));
        Ok([inputs, outputs])
    }

    /// Whether it is a state of a split machine that has read the inputs, and is yet to give the outputs.
    fn is_an_answer(&self, state: usize) -> bool {
        self.players.get(state) == Some(&1)
    }

    fn find_state(&self, number: usize, builder: &TableBuilder) -> Result<StateId, Diagnostic> {
        builder.find_state(&number.to_string()).ok_or_else(|| {
            Diagnostic::new(if self.states.contains_key(&number) {
                format!("state {number} gives outputs, where the inputs must come next")
            } else {
                format!("there is no state {number}")
            })
        })
    }

    /// The edge itself or, in a split machine, one for each of its answers.
    fn whole_steps(
        &self,
        edge: &Edge,
        file: &str,
        allowance: &mut Allowance,
    ) -> Result<Vec<Edge>, Diagnostic> {
        let Some(answers) = self.states.get(&edge.target).filter(|_| self.is_an_answer(edge.target)) else {
            return Ok(vec![edge.clone()]);
        };
        let joined = |answer: &Edge| {
            let label = allowance.conjunction(&edge.label, &answer.label);
            Ok(Edge { label: label.map_err(|fault| fault.at(file, answer.line))?, ..*answer })
        };
        answers.iter().map(joined).collect()
    }
}
