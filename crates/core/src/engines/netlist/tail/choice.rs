//! Decides which instance is the tail.

use fsmtail_formats::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::elaborate::flat::{Flat, NetDriver, ScopeId, TOP};
use crate::model::graph::NetId;

const MAX_CANDIDATES: usize = 200;

/// The tail's scope, which is the top if that is a single machine. `None` if nothing has that name.
pub(crate) fn choose(flat: &Flat, name: Option<&str>, budget: &Budget) -> Result<Option<ScopeId>> {
    match name {
        Some(name) => named(flat, name),
        None if flat.scopes[TOP].model.table.is_some() => Ok(Some(TOP)),
        None => natural(flat, TOP, budget).map(Some),
    }
}

fn named(flat: &Flat, name: &str) -> Result<Option<ScopeId>> {
    let by = |test: &dyn Fn(ScopeId) -> bool| {
        Some(flat.scopes.indices().skip(1).filter(|&scope| test(scope)).collect::<Vec<_>>())
            .filter(|found| !found.is_empty())
    };
    let found = by(&|scope| name.ends_with(flat.instance_name(scope)) && flat.path(scope) == name)
        .or_else(|| by(&|scope| flat.instance_name(scope) == name))
        .or_else(|| by(&|scope| flat.scopes[scope].model.name == name))
        .or_else(|| numbered(flat, name).map(|scope| vec![scope]));
    match found.as_deref() {
        Some(&[only]) => Ok(Some(only)),
        Some(several) => {
            let listed: Vec<String> = several.iter().take(20).map(|&scope| describe(flat, scope)).collect();
            Err(refuse(flat, format!("several instances are named `{name}`"))
                .help(format!("name one with --tail: {}", listed.join(", ")))
                .into())
        }
        None => Ok((flat.scopes[TOP].model.name == name).then_some(TOP)),
    }
}

/// Among the sequential instances of `parent`: the only one, the only one that reads another, or the only table.
fn natural(flat: &Flat, parent: ScopeId, budget: &Budget) -> Result<ScopeId> {
    let is_child = |scope: &ScopeId| {
        flat.scopes[*scope].is_sequential
            && flat.scopes[*scope].parent.is_some_and(|(above, _)| above == parent)
    };
    let sequential: Vec<ScopeId> = flat.scopes.indices().filter(is_child).collect();
    let has_latches = |scope: ScopeId| {
        flat.nets.iter().any(|net| net.scope == scope && matches!(net.driver, NetDriver::Storage(_)))
    };
    match sequential[..] {
        [] => return Ok(parent),
        [only] if has_latches(only) => return Ok(only),
        [wrapper] => return natural(flat, wrapper, budget),
        _ => {}
    }

    let tables: Vec<ScopeId> =
        sequential.iter().copied().filter(|&scope| flat.scopes[scope].model.table.is_some()).collect();
    match (&readers(flat, parent, &sequential, budget)?[..], &tables[..]) {
        (&[only], _) | (_, &[only]) => Ok(only),
        _ => Err(refuse(flat, "cannot tell which instance is the tail".to_owned()).into()),
    }
}

/// The first few of `sequential` that read another's outputs. Of a two-way pair, those that drive the parent's.
fn readers(flat: &Flat, parent: ScopeId, sequential: &[ScopeId], budget: &Budget) -> Result<Vec<ScopeId>> {
    let owner: FxHashMap<NetId, ScopeId> = sequential
        .iter()
        .flat_map(|&scope| flat.scopes[scope].outputs.iter().map(move |&net| (net, scope)))
        .collect();
    let mut readers = Vec::new();
    for &scope in sequential {
        budget.check()?;
        if readers.len() < 3
            && sources(flat, &flat.scopes[scope].inputs.raw, &owner).iter().any(|&source| source != scope)
        {
            readers.push(scope);
        }
    }
    if readers.len() == 2 && sequential.len() == 2 {
        let drivers = sources(flat, &flat.scopes[parent].outputs, &owner);
        readers.retain(|scope| drivers.contains(scope));
    }
    Ok(readers)
}

/// The sequential instances whose outputs reach `nets` with no other in between.
fn sources(flat: &Flat, nets: &[NetId], owner: &FxHashMap<NetId, ScopeId>) -> FxHashSet<ScopeId> {
    let mut pending = nets.to_vec();
    let mut seen = FxHashSet::default();
    let mut found = FxHashSet::default();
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

fn refuse(flat: &Flat, cause: String) -> Diagnostic {
    let top = flat.scopes[TOP].model;
    Diagnostic::new(cause).at(&top.file, top.line)
}

fn describe(flat: &Flat, scope: ScopeId) -> String {
    let model = &flat.scopes[scope].model.name;
    let path = flat.path(scope);
    if flat.instance_name(scope) != model {
        format!("{path} (model {model})")
    } else if instances_of(flat, model).count() > 1 {
        format!("{model}:{}", 1 + instances_of(flat, model).take_while(|&other| other != scope).count())
    } else {
        path
    }
}

/// The first sequential instances, at any depth.
pub(crate) fn candidates(flat: &Flat) -> Vec<String> {
    let sequential = flat.scopes.indices().skip(1).filter(|&scope| flat.scopes[scope].is_sequential);
    sequential.take(MAX_CANDIDATES).map(|scope| describe(flat, scope)).collect()
}
