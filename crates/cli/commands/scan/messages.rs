//! Says a fault of the source once, however many instances have it.

use fsmtail_core::Finding;

use super::allowance::Judged;

pub struct Message<'a> {
    /// That of the first instance.
    pub finding: &'a Finding,
    pub is_allowed: bool,
    machines: Vec<&'a str>,
}

impl Message<'_> {
    pub fn text(&self) -> String {
        format!("{}: {}", self.machines.join(", "), self.finding.message)
    }

    fn also_says(&self, &Judged { finding, is_allowed }: &Judged) -> bool {
        let own = self.finding;
        let is_the_same_register = own.machine.rsplit('.').next() == finding.machine.rsplit('.').next();
        is_the_same_register
            && own.source.is_some()
            && own.source == finding.source
            && own.kind == finding.kind
            && own.states == finding.states
            && self.is_allowed == is_allowed
            && !self.machines.contains(&finding.machine.as_str())
    }
}

pub fn of<'a>(findings: &[Judged<'a>]) -> Vec<Message<'a>> {
    let mut messages: Vec<Message> = Vec::new();
    for judged @ &Judged { finding, is_allowed } in findings {
        match messages.iter_mut().find(|message| message.also_says(judged)) {
            Some(message) => message.machines.push(&finding.machine),
            None => messages.push(Message { finding, is_allowed, machines: vec![&finding.machine] }),
        }
    }
    messages
}
