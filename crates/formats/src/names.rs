//! Keeps generated names apart from given ones.

use rustc_hash::{FxHashMap, FxHashSet};

/// A namespace that hands out each name once.
#[derive(Clone, Debug, Default)]
pub struct UniqueNames {
    taken: FxHashSet<String>,
    last_suffix: FxHashMap<String, usize>,
}

impl UniqueNames {
    /// A namespace in which `names` are taken.
    pub fn avoiding<S: Into<String>>(names: impl IntoIterator<Item = S>) -> Self {
        Self { taken: names.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    /// Takes `wanted` or, if that is taken, the first free one of `wanted_2`, `wanted_3`, and so on.
    pub fn take(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let suffix = self.last_suffix.entry(wanted.to_owned()).or_insert(1);
            *suffix += 1;
            name = format!("{wanted}_{suffix}");
        }
        name
    }

    /// Spells `names` with `legal`, keeping different names different. A name that is legal as it
    /// stands is never the one to give way.
    pub(crate) fn legalize<'a>(
        names: impl Iterator<Item = &'a str> + Clone,
        legal: impl Fn(&str) -> String,
    ) -> (Self, FxHashMap<&'a str, String>) {
        let mut namespace = Self::avoiding(names.clone().filter(|name| legal(name) == *name));
        let mut spelled = FxHashMap::default();
        for name in names {
            spelled.entry(name).or_insert_with(|| match legal(name) {
                same if same == name => same,
                changed => namespace.take(&changed),
            });
        }
        (namespace, spelled)
    }
}
