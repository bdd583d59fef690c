//! The `.code` lines of a table. A fault in them counts only for those who ask for the codes.

use rustc_hash::FxHashMap;

use crate::lexer::excerpt;
use crate::{Cube, Diagnostic, Table};

/// The words after `.code`, and its line.
pub(crate) type CodeLine = (Vec<String>, u32);

impl Table {
    /// For each state, the code that a `.code` line gives it. Empty if there is no such line.
    ///
    /// # Errors
    /// If a line is malformed or names no state, or the codes differ in width or are not distinct.
    pub fn state_codes(&self) -> Result<Vec<Option<Cube>>, Diagnostic> {
        if self.code_lines.is_empty() {
            return Ok(Vec::new());
        }
        let (file, _) = self.place();
        let mut codes = vec![None; self.state_count()];
        let mut owners = FxHashMap::default();
        let mut width = None;
        for (words, line) in &self.code_lines {
            let refuse = |cause: &str| {
                Diagnostic::new(format!("`.code {}`: {cause}", excerpt(&words.join(" ")))).at(file, *line)
            };
            let [name, code] = &words[..] else { return Err(refuse("expected a state and its code")) };
            let state = self.find_state(name).ok_or_else(|| refuse("there is no such state"))?;
            let code = Cube::parse(code).filter(|code| code.literal_count() == code.width());
            let code = code.ok_or_else(|| refuse("a code is made of 0 and 1"))?;
            if *width.get_or_insert(code.width()) != code.width() {
                return Err(refuse("the codes differ in width"));
            }
            if *owners.entry(code.clone()).or_insert(state) != state {
                return Err(refuse("another state has this code"));
            }
            if *codes[state.index()].get_or_insert_with(|| code.clone()) != code {
                return Err(refuse("the state has another code"));
            }
        }
        Ok(codes)
    }
}
