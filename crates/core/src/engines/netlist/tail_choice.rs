//! Decides which instance is the tail.

use fsmtail_formats::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flat::{Flat, NetId, ScopeId, TOP};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};

/// The tail's scope, or `None` if the top model is a single machine.
pub(super) fn choose(flat: &Flat, name: Option<&str>, budget: &Budget) -> Result<Option<ScopeId>> {
    let instances = flat.scopes.indices().skip(1);
    let is_candidate = |&scope: &ScopeId| {
        flat.scopes[scope].is_sequential && flat.scopes[scope].parent.is_some_and(|(p, _)| p == TOP)
    };
    let sequential: Vec<ScopeId> = instances.clone().filter(is_candidate).collect();
    if let Some(name) = name {
        let by = |test: &dyn Fn(ScopeId) -> bool| {
            Some(instances.clone().filter(|&s| test(s)).collect::<Vec<_>>()).filter(|found| !found.is_empty())
        };
        let found = by(&|scope| name.ends_with(flat.instance_name(scope)) && flat.path(scope) == name)
            .or_else(|| by(&|scope| flat.instance_name(scope) == name))
            .or_else(|| by(&|scope| flat.scopes[scope].model.name == name))
            .or_else(|| numbered(flat, name).map(|scope| vec![scope]));
        return match found.as_deref() {
            Some(&[only]) => Ok(Some(only)),
            Some(several) => Err(refuse(flat, format!("several instances are named `{name}`"), several)),
            None if flat.scopes[TOP].model.name == name => Ok(None),
            None => Err(refuse(flat, format!("no instance or model is named `{name}`"), &sequential)),
        };
    }
    if sequential.is_empty() || flat.scopes[TOP].model.table.is_some() {
        return Ok(None);
    }

    let owner: FxHashMap<NetId, ScopeId> =
        sequential.iter().flat_map(|&s| flat.scopes[s].outputs.iter().map(move |&net| (net, s))).collect();
    let mut readers = Vec::new();
    for &scope in &sequential {
        budget.check()?;
        if readers.len() < 3
            && sources(flat, &flat.scopes[scope].inputs.raw, &owner).iter().any(|&source| source != scope)
        {
            readers.push(scope);
        }
    }
    if readers.len() == 2 && sequential.len() == 2 {
        let drivers = sources(flat, &flat.scopes[TOP].outputs, &owner);
        readers.retain(|scope| drivers.contains(scope));
    }
    match readers[..] {
        [only] => Ok(Some(only)),
        _ => Err(refuse(flat, "cannot tell which instance is the tail".to_owned(), &sequential)),
    }
}

/// The sequential instances whose outputs reach `nets` with no other in between.
fn sources(flat: &Flat, nets: &[NetId], owner: &FxHashMap<NetId, ScopeId>) -> FxHashSet<ScopeId> {
    let (mut pending, mut seen, mut found) = (nets.to_vec(), FxHashSet::default(), FxHashSet::default());
    while let Some(net) = pending.pop() {
        match owner.get(&net) {
            Some(&scope) => drop(found.insert(scope)),
            None => {
                pending.extend(flat.nets[net].driver.reads().into_iter().filter(|&read| seen.insert(read)))
            }
        }
    }
    found
}

fn instances_of<'a>(flat: &'a Flat, model: &'a str) -> impl Iterator<Item = ScopeId> {
    flat.scopes.indices().skip(1).filter(move |&scope| flat.scopes[scope].model.name == model)
}

/// `MODEL:2` is the second instance of a model, since instances need not have names.
fn numbered(flat: &Flat, name: &str) -> Option<ScopeId> {
    let (model, number) = name.rsplit_once(':')?;
    instances_of(flat, model).nth(number.parse::<usize>().ok()?.checked_sub(1)?)
}

fn refuse(flat: &Flat, cause: String, candidates: &[ScopeId]) -> Error {
    let describe = |&scope: &ScopeId| {
        let (model, path) = (&flat.scopes[scope].model.name, flat.path(scope));
        if flat.instance_name(scope) != model {
            format!("{path} (model {model})")
        } else if instances_of(flat, model).count() > 1 {
            format!("{model}:{}", 1 + instances_of(flat, model).take_while(|&other| other != scope).count())
        } else {
            path
        }
    };
    let listed: Vec<String> = candidates.iter().take(20).map(describe).collect();
    let help = if listed.is_empty() {
        "the netlist has no sequential instance; keep the hierarchy when you write it".to_owned()
    } else {
        format!("name it with --tail; the candidates are {}", listed.join(", "))
    };
    let top = flat.scopes[TOP].model;
    Diagnostic::new(cause).at(&top.file, top.line).help(help).into()
}
