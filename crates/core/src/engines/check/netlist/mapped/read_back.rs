//! Reads the text of a result again, one cell at a time, and compares it with what was proved.

use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;

use crate::model::mapped::Revision;

type Fields<'a> = IndexMap<String, &'a RawValue>;

/// Whether `new` is the text `old`, with `revision` in the place of its module `top`.
pub(crate) fn is_written_as(old: &str, top: &str, revision: &Revision, new: &str) -> bool {
    compare(old, top, revision, new) == Some(true)
}

/// `None` if a text is no netlist.
fn compare(old: &str, top: &str, revision: &Revision, new: &str) -> Option<bool> {
    let mut old = fields(old)?;
    let mut new = fields(new)?;
    for key in ["modules", top] {
        let inside_old = old.shift_remove(key)?;
        let inside_new = new.shift_remove(key)?;
        if !are_equal(&old, &new)? {
            return Some(false);
        }
        old = fields(inside_old.get())?;
        new = fields(inside_new.get())?;
    }

    let mut take = |key: &str| {
        old.shift_remove(key);
        fields(new.shift_remove(key)?.get())
    };
    let ports = revision.outline.ports.iter().map(|(name, port)| (name.as_str(), port.clone()));
    let has_the_revision = has_just(&take("ports")?, ports)
        && has_just(&take("cells")?, revision.cells())
        && has_just(&take("netnames")?, revision.wires());
    Some(has_the_revision && are_equal(&old, &new)?)
}

fn fields(object: &str) -> Option<Fields<'_>> {
    serde_json::from_str(object).ok()
}

fn parsed<Item: DeserializeOwned>(json: &RawValue) -> Option<Item> {
    serde_json::from_str(json.get()).ok()
}

fn are_equal(old: &Fields, new: &Fields) -> Option<bool> {
    let mut are_equal = old.keys().eq(new.keys());
    for (old, new) in old.values().zip(new.values()).filter(|(old, new)| old.get() != new.get()) {
        are_equal &= parsed::<Value>(old)? == parsed::<Value>(new)?;
    }
    Some(are_equal)
}

fn has_just<'a, Item: DeserializeOwned + PartialEq>(
    written: &'a Fields,
    items: impl Iterator<Item = (&'a str, Item)>,
) -> bool {
    let written = written.iter().map(|(name, json)| (name.as_str(), parsed(json)));
    written.eq(items.map(|(name, item)| (name, Some(item))))
}
