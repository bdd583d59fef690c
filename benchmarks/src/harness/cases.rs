//! The designs to run, in groups.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fsmtail_bench::generators::Family;
use fsmtail_formats::{Source, Table, hoa, kiss2};

pub struct CaseGroup {
    pub name: String,
    pub cases: Vec<PathBuf>,
}

/// Sizes that the baselines can mostly still do.
const GENERATED: [(Family, [(usize, usize); 3]); 3] = [
    (Family::Uniform, [(3, 5), (6, 8), (24, 60)]),
    (Family::Narrow, [(2, 8), (4, 8), (4, 24)]),
    (Family::Planted, [(8, 16), (8, 32), (24, 64)]),
];

pub fn tables(path: &Path) -> Result<Vec<Table>> {
    let text = fs::read_to_string(path).with_context(|| path.display().to_string())?;
    let source = Source::new(path.to_string_lossy(), text);
    Ok(if hoa::is_hoa(&source) { hoa::read(&source)? } else { kiss2::read(&source, &mut Vec::new())? })
}

pub fn name(case: &Path) -> String {
    case.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn generate(folder: &Path, family: Family, (heads, tails): (usize, usize), seed: u64) -> Result<PathBuf> {
    let path = folder.join(format!("{family:?}-{heads}-{tails}-{seed}.kiss2").to_lowercase());
    let tables = family.generate(heads, tails, seed).map(|machine| kiss2::write(&machine.to_table()));
    fs::write(&path, tables.concat())?;
    Ok(path)
}

impl CaseGroup {
    /// Copies of its cases in `scratch`, with the rows of each table in a random order.
    pub fn shuffled(self, seed: u64, scratch: &Path) -> Result<Self> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut shuffle = |table: &Table| {
            let text = kiss2::write(table);
            let (header, mut rows): (Vec<_>, Vec<_>) =
                text.lines().filter(|&line| line != ".e").partition(|line| line.starts_with('.'));
            rng.shuffle(&mut rows);
            [header, rows, vec![".e\n"]].concat().join("\n")
        };
        let mut cases = Vec::new();
        for case in &self.cases {
            let copy = scratch.join(format!("{}-{}.kiss2", self.name, name(case)));
            fs::write(&copy, tables(case)?.iter().map(&mut shuffle).collect::<String>())?;
            cases.push(copy);
        }
        Ok(Self { cases, ..self })
    }
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listing = fs::read_dir(folder.canonicalize().with_context(|| folder.display().to_string())?)?;
    let mut paths = listing.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The groups under `root`, or else ones generated into `scratch`; all of them unless some are `wanted`.
pub fn groups(root: Option<&Path>, wanted: &[String], scratch: &Path) -> Result<Vec<CaseGroup>> {
    let mut groups = Vec::new();
    if let Some(root) = root {
        for folder in entries(root)?.into_iter().filter(|path| path.is_dir()) {
            groups.push(CaseGroup { name: name(&folder), cases: entries(&folder)? });
        }
    } else {
        for (family, sizes) in GENERATED {
            let cases =
                sizes.into_iter().map(|size| generate(scratch, family, size, 1)).collect::<Result<_>>()?;
            groups.push(CaseGroup { name: format!("{family:?}").to_lowercase(), cases });
        }
    }
    groups.retain(|group| wanted.is_empty() || wanted.contains(&group.name));
    Ok(groups)
}
