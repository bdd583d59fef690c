//! A piece of logic cut out of a design, with all that limits how it may be rebuilt.

use fsmtail_formats::Cube;

use super::aig::{Aig, Lit};
use super::circuit::Circuit;

/// A set of variables, or of rules about them. Where there are more than bits, several share one,
/// which only forbids more.
pub(crate) type Mask = u128;

#[derive(Clone, Debug)]
pub(crate) struct Fragment {
    /// Its first nodes after the constant are the variables, and the rest are gates.
    pub(crate) aig: Aig,
    pub(crate) functions: Vec<Lit>,
    /// The values of the variables that can occur; `None` for all.
    pub(crate) care: Option<Vec<Cube>>,
    /// Values of the variables, on which three-valued simulation must give values of the functions.
    pub(crate) demands: Vec<(Cube, Cube)>,
    /// On the demands, a function that is unknown must also stay so.
    pub(crate) keeps_unknowns: bool,
    pub(crate) restrictions: Restrictions,
}

/// Which paths a piece of logic may have.
#[derive(Clone, Debug, Default)]
pub(crate) struct Restrictions {
    /// No function may gain a path from a variable with which it has a bit in common.
    pub(crate) variable_masks: Vec<Mask>,
    pub(crate) function_masks: Vec<Mask>,
    /// If depth matters, the level of each variable, and the highest that each function may have.
    pub(crate) levels: Option<[Vec<u32>; 2]>,
}

impl Fragment {
    pub(crate) fn variables(&self) -> usize {
        self.restrictions.variable_masks.len()
    }

    pub(crate) fn size(&self) -> usize {
        self.aig.gates(self.functions.iter().copied()).len()
    }

    /// Its logic, with no latches.
    pub(crate) fn into_circuit(self) -> Circuit {
        let inputs = (1..=self.variables()).map(Lit::of).collect();
        Circuit {
            aig: self.aig,
            inputs,
            state: Vec::new(),
            functions: self.functions,
            codes: Vec::new(),
            initial: None,
        }
    }

    /// Whether no function is later than it may be.
    pub(crate) fn is_in_time(&self) -> bool {
        let Some([arrivals, required]) = &self.restrictions.levels else { return true };
        let levels = self.aig.levels(|node| arrivals[node - 1]);
        self.functions.iter().zip(required).all(|(function, &deadline)| levels[function.node()] <= deadline)
    }
}
