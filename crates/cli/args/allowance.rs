//! The value of `--allow`: a pattern for findings that the user has accepted.

use clap::ValueEnum;
use fsmtail_core::Finding;
use wildmatch::WildMatch;

use super::Denial;

#[derive(Clone)]
pub struct Allowance {
    pub text: String,
    kind: WildMatch,
    /// The machine, and perhaps a state after it. Either name may have a colon in it.
    subject: WildMatch,
}

impl Allowance {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (kind, subject) = text.split_once(':').ok_or("expected KIND:MACHINE or KIND:MACHINE:STATE")?;
        let allowance =
            Self { text: text.to_owned(), kind: WildMatch::new(kind), subject: WildMatch::new(subject) };
        let kinds =
            Denial::value_variants().iter().filter(|kind| !matches!(kind, Denial::All | Denial::Open));
        let kinds: Vec<String> =
            kinds.filter_map(|kind| Some(kind.to_possible_value()?.get_name().to_owned())).collect();
        if kinds.iter().any(|kind| allowance.kind.matches(kind)) {
            Ok(allowance)
        } else {
            Err(format!("`{kind}` is no kind of finding; there are {}", kinds.join(", ")))
        }
    }

    pub fn covers(&self, finding: &Finding) -> bool {
        let pairs = [&finding.states, &finding.codes].map(|states| states.join(">"));
        let mut states = finding.states.iter().chain(&finding.codes).chain(&pairs);
        self.kind.matches(&finding.kind.to_string())
            && (self.subject.matches(&finding.machine)
                || states.any(|state| self.subject.matches(&format!("{}:{state}", finding.machine))))
    }
}
