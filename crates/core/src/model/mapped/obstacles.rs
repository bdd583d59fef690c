//! Why a sweep can do little or nothing with a netlist.

use fsmtail_formats::json::Cell;
use indexmap::IndexMap;

use super::JsonNetlist;
use crate::model::family::{FAMILIES, Primitive, family_of};

/// The other families that Yosys maps for, each with how the names of some of its cells begin. A few have a `LUT4` that
/// looks like one of ours and means something else.
const OTHER_FAMILIES: [(&str, &[&str]); 9] = [
    ("Anlogic", &["AL_MAP_"]),
    ("Efinix", &["EFX_LUT", "EFX_FF"]),
    ("GateMate", &["CC_LUT", "CC_L2T", "CC_DFF"]),
    ("GreenPAK", &["GP_2LUT", "GP_3LUT", "GP_4LUT", "GP_DFF"]),
    ("Intel", &["MISTRAL_", "dffeas"]),
    ("Microchip", &["CFG1", "CFG2", "CFG3", "CFG4", "ARI1"]),
    ("NanoXplore", &["NX_LUT", "NX_DFF"]),
    ("Nexus", &["WIDEFN9", "FD1P3"]),
    ("QuickLogic", &["dffepc", "dffsre", "sdffsre", "inpad", "outpad"]),
];
/// A message names this many cell types.
const MAX_NAMED: usize = 3;

impl JsonNetlist {
    /// What keeps a [sweep](crate::sweep_mapped) from the design's logic or a part of it, each with the way out.
    pub fn obstacles(&self) -> Vec<String> {
        let known = FAMILIES.map(|family| family.name).join(", ");
        if let Some(family) = self.unknown_family() {
            return vec![format!(
                "the {family} family is not known, so its cells stay as they are; the known families are {known}"
            )];
        } else if self.family.is_none() {
            return Vec::new();
        }

        let module = self.module();
        let cells = module.cells.values().zip(self.primitives(module));
        let boxes: Vec<&Cell> =
            cells.filter(|(_, primitive)| primitive.is_none()).map(|(cell, _)| cell).collect();
        let listed = |is_meant: &dyn Fn(&Cell) -> bool| {
            list_types(boxes.iter().copied().filter(|cell| is_meant(cell)))
        };
        let instances = listed(&|cell| self.defines(cell)).map(|types| {
            format!(
                "the design is not flat, and the logic in {types} is not swept; \
                 synthesize with -flatten, and without keep_hierarchy"
            )
        });
        let misfits = listed(&|cell| !self.defines(cell) && family_of(cell).is_some()).map(|types| {
            format!(
                "{types} with unusual parameters or pins count as boxes, and the logic before them stays; \
                 let Yosys infer such cells"
            )
        });
        let strangers =
            listed(&|cell| !self.defines(cell) && family_of(cell).is_none() && looks_like_logic(cell));
        let strangers = strangers.map(|types| {
            format!(
                "{types} are not known and count as boxes, and the logic before them stays; \
                 the known cells are those that Yosys infers for {known}"
            )
        });
        [instances, misfits, strangers].into_iter().flatten().collect()
    }

    /// The name of the family that it is mapped for, if that is none of ours.
    pub(crate) fn unknown_family(&self) -> Option<&'static str> {
        let modules = self.design.modules.values().filter(|module| !module.is_black_box());
        let mut cells = modules.flat_map(|module| module.cells.values()).filter(|cell| !self.defines(cell));
        // Beside flip-flops that we know, a cell of such a name is the designer's own box.
        if cells.clone().any(|cell| matches!(self.primitive(cell), Some(Primitive::FlipFlop(_)))) {
            return None;
        }
        cells.find_map(|cell| {
            let has_it = |prefixes: &[&str]| prefixes.iter().any(|prefix| cell.r#type.starts_with(prefix));
            OTHER_FAMILIES.iter().find(|(_, prefixes)| has_it(prefixes)).map(|&(name, _)| name)
        })
    }
}

fn looks_like_logic(cell: &Cell) -> bool {
    let kind = cell.r#type.to_uppercase();
    ["LUT", "DFF"].iter().any(|word| kind.contains(word))
}

/// Such as "2 `uart`, 1 `fifo`". `None` if there are no cells.
fn list_types<'a>(cells: impl Iterator<Item = &'a Cell>) -> Option<String> {
    let mut counts = IndexMap::<&str, usize>::new();
    for cell in cells {
        *counts.entry(&cell.r#type).or_default() += 1;
    }
    let named: Vec<String> =
        counts.iter().take(MAX_NAMED).map(|(kind, count)| format!("{count} `{kind}`")).collect();
    let more = if counts.len() > MAX_NAMED { " and others" } else { "" };
    (!named.is_empty()).then(|| named.join(", ") + more)
}
