//! The codes that a new table inherits from the machine that it replaces.

use fsmtail_formats::{Cube, Diagnostic, StateId, Table};
use rustc_hash::FxHashSet;

use super::machine::Machine;
use crate::base::error::Result;

impl Machine {
    /// A code for each state of `table`: that of this machine's state of the same name, or else of one
    /// of its `origins`, or else one that no old state has, if any is left.
    ///
    /// The old codes are a table's `.code` lines, or the values of the latches with the highest bit first.
    ///
    /// # Errors
    /// If there are no old codes, they are malformed, or they are too short for the states.
    pub fn codes_for(&self, table: &Table, origins: &[Vec<StateId>]) -> Result<Vec<Cube>> {
        let old = self.codes.as_ref().map_err(Clone::clone)?;
        let (file, line) = self.table.place();
        let refuse = |cause: &str| {
            Diagnostic::new(format!("cannot keep the state codes of `{}`: {cause}", self.name()))
                .at(file, line)
        };
        let Some(width) = old.iter().flatten().next().map(Cube::width) else {
            return Err(refuse("it has none").help("give each state a line `.code STATE BITS`").into());
        };
        let namesake = |state| old[self.table.find_state(table.state_name(state))?.index()].clone();
        let mut codes: Vec<Option<Cube>> = table.states().map(namesake).collect();
        let mut taken: FxHashSet<Cube> = codes.iter().flatten().cloned().collect();
        for (code, origins) in codes.iter_mut().zip(origins).filter(|(code, _)| code.is_none()) {
            *code = origins
                .iter()
                .filter_map(|origin| old[origin.index()].clone())
                .find(|code| taken.insert(code.clone()));
        }

        let all = || {
            (0..1u64 << width.min(32))
                .map(|number| (0..width).rev().map(|bit| Some(bit < 32 && number >> bit & 1 == 1)).collect())
        };
        let is_old: FxHashSet<&Cube> = old.iter().flatten().collect();
        let mut spare = all()
            .filter(|code| !is_old.contains(code))
            .chain(all())
            .filter(|code: &Cube| taken.insert(code.clone()));
        let codes = codes.into_iter().map(|code| code.or_else(|| spare.next())).collect::<Option<_>>();
        codes.ok_or_else(|| refuse("they have too few bits").into())
    }
}
