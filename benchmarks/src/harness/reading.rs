//! Shows that reading takes time and memory in proportion to the input.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::Runner;

/// Writes an input of a given size. Inputs are streamed, to keep the harness itself small.
type Generator = fn(&mut dyn Write, usize) -> io::Result<()>;

fn table(out: &mut dyn Write, rows: usize) -> io::Result<()> {
    let states = rows / 4;
    writeln!(out, ".i 2\n.o 2")?;
    (0..rows).try_for_each(|row| {
        writeln!(out, "{:02b} s{} s{} {:02b}", row % 4, row / 4, (row + 1) % states, row / 7 % 4)
    })
}

/// One long chain of gates between a latch and itself, all of which matter.
fn netlist(out: &mut dyn Write, gates: usize) -> io::Result<()> {
    writeln!(out, ".model chain\n.inputs a b\n.outputs n{gates}\n.latch n{gates} n0 0")?;
    for gate in 0..gates {
        writeln!(out, ".names {} n{gate} n{}\n10 1\n01 1", ["a", "b"][gate % 2], gate + 1)?;
    }
    writeln!(out, ".end")
}

pub fn run(runner: &Runner) -> Result<()> {
    println!("| Input | Size | File MiB | Seconds | Peak MiB |\n|---|--:|--:|--:|--:|");
    let inputs: [(&str, &str, usize, Generator); 2] =
        [("table", "rows", 200_000, table), ("netlist", "gates", 40_000, netlist)];
    for (kind, unit, base, generate) in inputs {
        for size in [base, 10 * base] {
            let path = runner.folder().join("input");
            generate(&mut BufWriter::new(File::create(&path)?), size)?;
            let usage = runner
                .median(Command::new(&runner.fsmtail).arg("info").arg(&path), "stdout")?
                .context("fsmtail failed")?;
            let file_mib = path.metadata()?.len() as f64 / f64::from(1 << 20);
            println!(
                "| {kind} | {size} {unit} | {file_mib:.1} | {:.3} | {:.0} |",
                usage.seconds, usage.peak_mib
            );
        }
    }
    Ok(())
}
