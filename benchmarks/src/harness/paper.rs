//! The paper's two experiments, on uniformly random cascades.

use std::path::Path;

use anyhow::Result;
use fastrand::Rng;
use fsmtail_bench::generators::Family;

use crate::plot::{Plot, Series};
use crate::process::Runner;
use crate::tools::{Tool, ToolAnswer};
use crate::worker::Method;
use crate::{cases, speed};

const SEEDS_PER_SIZE: u64 = 3;
const RANDOM_CASCADES: u64 = 200;

pub fn run(runner: &Runner, plots: Option<&Path>) -> Result<()> {
    let by_size = against_naive(runner)?;
    let by_sat = random_cascades(runner)?;
    let Some(folder) = plots else { return Ok(()) };
    let title = "Against the naive encoding";
    Plot { title, x_label: "states of head and tail", is_joined: true, series: by_size }
        .draw(&folder.join("naive.svg"))?;
    let title = "200 random cascades of 12 to 60 states";
    Plot { title, x_label: "head states times tail states", is_joined: false, series: by_sat }
        .draw(&folder.join("random.svg"))
}

/// Mean time by size. The naive encoding drops out at the first size that it does not finish.
fn against_naive(runner: &Runner) -> Result<Vec<Series>> {
    let mut tools = vec![Tool::Fsmtail, Tool::Worker(Method::Naive)];
    let mut series: Vec<Series> =
        tools.iter().map(|tool| Series { name: tool.name(), points: Vec::new() }).collect();
    println!("| States | fsmtail, seconds | naive, seconds |\n|--:|--:|--:|");
    for size in 2..=16 {
        let mut means = vec![Some(0.0); 2];
        for seed in 0..SEEDS_PER_SIZE {
            let case = cases::generate(runner.folder(), Family::Uniform, (size, size), seed)?;
            let attempts = speed::attempts(runner, &case, &tools)?;
            for (index, mean) in means.iter_mut().enumerate() {
                let answer = attempts.get(index).and_then(|attempt| attempt.proved());
                *mean =
                    mean.zip(answer).map(|(sum, answer)| sum + answer.usage.seconds / SEEDS_PER_SIZE as f64);
            }
            if means[1].is_none() {
                tools.truncate(1);
            }
        }
        for (series, mean) in series.iter_mut().zip(&means) {
            series.points.extend(mean.map(|mean| (size as f64, mean)));
        }

        let cells: Vec<String> = means
            .iter()
            .map(|mean| mean.map_or("no answer".to_owned(), |mean| format!("{mean:.4}")))
            .collect();
        println!("| {size} | {} |", cells.join(" | "));
    }
    Ok(series)
}

/// Time by size, apart for the cases that needed SAT.
fn random_cascades(runner: &Runner) -> Result<Vec<Series>> {
    let tools = [Tool::Fsmtail, Tool::Worker(Method::PaperPath)];
    let mut rng = Rng::with_seed(1);
    let mut answers: [Vec<(f64, ToolAnswer)>; 2] = Default::default();
    for seed in 0..RANDOM_CASCADES {
        let heads = rng.usize(12..=60);
        let tails = rng.usize(12..=60);
        let case = cases::generate(runner.folder(), Family::Uniform, (heads, tails), seed)?;
        for (answers, attempt) in answers.iter_mut().zip(speed::attempts(runner, &case, &tools)?) {
            if let Some(answer) = attempt.proved() {
                answers.push(((heads * tails) as f64, answer));
            }
        }
    }

    println!("\n| Method | Proved | Needed SAT | Seconds | Slowest |\n|---|--:|--:|--:|--:|");
    let mut series = Vec::new();
    for (tool, answers) in tools.iter().zip(answers) {
        let seconds = || answers.iter().map(|(_, answer)| answer.usage.seconds);
        let with_sat = answers.iter().filter(|(_, answer)| answer.needed_sat).count();
        println!(
            "| {} | {} | {with_sat} | {:.3} | {:.4} |",
            tool.name(),
            answers.len(),
            seconds().sum::<f64>(),
            seconds().fold(0.0, f64::max)
        );
        for (needed_sat, label) in [(false, "no SAT"), (true, "SAT")] {
            let marked = answers.iter().filter(|(_, answer)| answer.needed_sat == needed_sat);
            let points: Vec<(f64, f64)> =
                marked.map(|(size, answer)| (*size, answer.usage.seconds)).collect();
            series.push(Series { name: format!("{}, {label}: {}", tool.name(), points.len()), points });
        }
    }
    Ok(series)
}
