//! Tells the findings that `--allow` covers from the others.

use fsmtail_core::{Finding, Scan};

use crate::args::Allowance;

#[derive(Clone, Copy)]
pub struct Judged<'a> {
    pub finding: &'a Finding,
    pub is_allowed: bool,
}

pub fn judged<'a>(scan: &'a Scan, allowances: &[Allowance]) -> Vec<Judged<'a>> {
    for unused in
        allowances.iter().filter(|allowance| !scan.findings.iter().any(|finding| allowance.covers(finding)))
    {
        log::warn!("--allow {} matches no finding", unused.text);
    }
    let judged = |finding| Judged {
        finding,
        is_allowed: allowances.iter().any(|allowance| allowance.covers(finding)),
    };
    scan.findings.iter().map(judged).collect()
}
