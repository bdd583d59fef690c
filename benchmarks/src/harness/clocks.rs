//! Cells and routed frequencies, from the logs of the independent `clocksuite.py`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::plot::{Panel, Series, draw_panels};
use crate::statistics::geometric_mean;

/// One design, as Yosys made it and as one flow did.
struct Routed {
    design: String,
    cells: [f64; 2],
    /// As Yosys made it.
    megahertz: f64,
    cell_ratio: f64,
    clock_ratio: f64,
    icetime_ratio: Option<f64>,
}

/// It is named after its log.
struct Flow {
    name: String,
    designs: Vec<Routed>,
}

impl Routed {
    /// From `NAME: cells R (A -> B), clock R (A -> B MHz), icetime R, SECONDS s`. Only iCE40 has `icetime`.
    fn parse(line: &str) -> Option<Self> {
        let (design, rest) = line.split_once(": ")?;
        let numbers: Vec<f64> =
            rest.split([' ', ',', '(', ')']).filter_map(|word| word.parse().ok()).collect();
        let &[cell_ratio, cells, new_cells, clock_ratio, megahertz, _, next, ..] = &numbers[..] else {
            return None;
        };
        Some(Self {
            design: design.to_owned(),
            cells: [cells, new_cells],
            megahertz,
            cell_ratio,
            clock_ratio,
            icetime_ratio: rest.contains("icetime").then_some(next),
        })
    }
}

impl Flow {
    fn read(log: &Path) -> Result<Self> {
        let text = fs::read_to_string(log).with_context(|| log.display().to_string())?;
        let mut designs: Vec<Routed> = text.lines().filter_map(Routed::parse).collect();
        designs.sort_by(|one, other| one.cells[0].total_cmp(&other.cells[0]));
        Ok(Self { name: log.file_stem().unwrap_or_default().to_string_lossy().into_owned(), designs })
    }

    fn of(&self, design: &str) -> Option<&Routed> {
        self.designs.iter().find(|routed| routed.design == design)
    }

    fn means(&self) -> String {
        let cells = geometric_mean(self.designs.iter().map(|routed| routed.cell_ratio));
        let clock = geometric_mean(self.designs.iter().map(|routed| routed.clock_ratio));
        let by_icetime: Vec<f64> = self.designs.iter().filter_map(|routed| routed.icetime_ratio).collect();
        ratios(cells, clock, (!by_icetime.is_empty()).then(|| geometric_mean(by_icetime)))
    }
}

fn ratios(cells: f64, clock: f64, icetime: Option<f64>) -> String {
    let icetime = icetime.map_or(String::new(), |ratio| format!(" ({ratio:.2})"));
    format!("{cells:.2} | {clock:.2}{icetime}")
}

fn print_table(flows: &[Flow]) {
    let headings: Vec<String> = flows.iter().map(|flow| format!("{}: cells | clock", flow.name)).collect();
    println!("| Design | Cells | MHz | {} |", headings.join(" | "));
    println!("|---|{}", "--:|".repeat(2 + 2 * flows.len()));
    for Routed { design, cells, megahertz, .. } in &flows[0].designs {
        let columns = |flow: &Flow| match flow.of(design) {
            Some(routed) => ratios(routed.cell_ratio, routed.clock_ratio, routed.icetime_ratio),
            None => "- | -".to_owned(),
        };
        let columns: Vec<String> = flows.iter().map(columns).collect();
        println!("| {design} | {} | {megahertz} | {} |", cells[0], columns.join(" | "));
    }
    let means: Vec<String> = flows.iter().map(Flow::means).collect();
    println!("| geometric mean | | | {} |", means.join(" | "));
}

fn panel(by_yosys: &Routed, flows: &[Flow]) -> Panel {
    let mut series =
        vec![Series { name: "Yosys".to_owned(), points: vec![(by_yosys.cells[0], by_yosys.megahertz)] }];
    for flow in flows {
        // A log has the clock that fared worst, which need not be the same one in each.
        let point = flow
            .of(&by_yosys.design)
            .map(|routed| (routed.cells[1], by_yosys.megahertz * routed.clock_ratio));
        series.push(Series { name: flow.name.clone(), points: Vec::from_iter(point) });
    }
    Panel { title: by_yosys.design.clone(), series }
}

/// The first log says which designs there are.
pub fn run(logs: &[PathBuf], plots: Option<&Path>) -> Result<()> {
    let flows = logs.iter().map(|log| Flow::read(log)).collect::<Result<Vec<Flow>>>()?;
    print_table(&flows);

    let Some(folder) = plots else { return Ok(()) };
    let panels: Vec<Panel> = flows[0].designs.iter().map(|routed| panel(routed, &flows)).collect();
    draw_panels(&panels, ["logic cells", "MHz"], &folder.join("clocks.svg"))
}
