//! A scan as one HTML page that needs nothing else, and runs no script.

use std::fmt::Write;

use fsmtail_core::{FindingKind, Obstacle, Scan, ScannedMachine, Status};

use super::allowance::Judged;
use super::diagram::escape;
use super::{diagram, text};

const STYLE: &str = include_str!("page.css");
const LEGEND: &str = "Solid is <b>live</b>: a run from the start reaches it. Dashed with ✕ is <b>dead</b>: proved never to occur. \
    Dotted with ? is <b>open</b>: undecided. The start has a thick border, a state in which the machine can hang is purple and marked !, a line with → in a box is a transition, \
    and resets are not drawn. Point at an arrow for its condition.";

/// What a message has between backquotes is set as code.
fn message(text: &str) -> String {
    let part = |(position, part): (usize, &str)| {
        if position % 2 == 1 { format!("<code>{}</code>", escape(part)) } else { escape(part) }
    };
    text.split('`').enumerate().map(part).collect()
}

fn place(source: &Option<(String, u32)>) -> String {
    source.as_ref().map_or(String::new(), |(file, line)| format!("<code>{}:{line}</code>", escape(file)))
}

fn finding_list<'a>(findings: impl Iterator<Item = &'a Judged<'a>>, with_machine: bool) -> String {
    let item = |&Judged { finding, is_allowed }| {
        let machine = if with_machine {
            format!(" in <code>{}</code>", escape(&finding.machine))
        } else {
            String::new()
        };
        let kind = finding.kind;
        let mark = if is_allowed { " (allowed)" } else { "" };
        let place = place(&finding.source);
        format!(
            "<li><b>{kind}</b>{mark}{machine}: {} <small>{place}</small></li>\n",
            message(&finding.message)
        )
    };
    format!("<ul>\n{}</ul>\n", findings.map(item).collect::<String>())
}

pub fn html(scan: &Scan, findings: &[Judged]) -> String {
    let name = escape(&scan.name);
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>State machines of {name}</title>\n<style>\n{STYLE}</style>\n<h1>State machines of {name}</h1>\n"
    );
    page += "<svg width=\"0\" height=\"0\" style=\"position: absolute\">\n";
    for status in [Status::Live, Status::Dead, Status::Open] {
        let _ = writeln!(
            page,
            r#"<marker id="{status}" class="{status}" markerUnits="userSpaceOnUse" markerWidth="9" markerHeight="8" refX="9" refY="4" orient="auto"><path d="M0 0L9 4L0 8z"/></marker>"#
        );
    }
    page += "</svg>\n<table>\n<tr><th>Machine<th>Latches<th>States<th>Transitions<th>Findings\n";
    let findings_of = |machine: &ScannedMachine| {
        findings.iter().filter(|judged| judged.finding.machine == machine.name).collect::<Vec<_>>()
    };
    for (position, machine) in scan.machines.iter().enumerate() {
        let name = escape(&machine.name);
        let sizes = text::sizes(machine).join("<td>");
        let _ = writeln!(
            page,
            "<tr><td><a href=\"#m{position}\">{name}</a><td>{sizes}<td>{}",
            findings_of(machine).len()
        );
    }
    page += "</table>\n";
    let stop = text::why_incomplete(scan).into_iter().map(|why| format!("incomplete: {why}"));
    page.extend(
        text::other_registers(scan).into_iter().chain(stop).map(|line| format!("<p>{}</p>\n", escape(&line))),
    );
    page +=
        &finding_list(findings.iter().filter(|judged| scan.unlisted.contains(&judged.finding.machine)), true);
    let _ = writeln!(page, "<p>{LEGEND}</p>");
    for (position, machine) in scan.machines.iter().enumerate() {
        let _ = writeln!(page, "<h2 id=\"m{position}\">{}</h2>", escape(&machine.name));
        let _ = writeln!(page, "<p>{}</p>", place(&machine.source));
        page += &finding_list(findings_of(machine).into_iter(), false);
        let hangs = findings_of(machine).into_iter().map(|judged| judged.finding).filter(|finding| {
            matches!(finding.kind, FindingKind::NoWayOut | FindingKind::Trap | FindingKind::Deadlock)
        });
        let hanging: Vec<&String> = hangs.flat_map(|finding| &finding.codes).collect();
        let figure = diagram::svg(machine, &hanging).unwrap_or_else(|| {
            "It is too large to draw here; <code>--dot</code> writes it for Graphviz.".to_owned()
        });
        let _ = writeln!(page, "<figure>{figure}</figure>\n{}", tables(machine));
    }
    page + "</html>\n"
}

fn tables(machine: &ScannedMachine) -> String {
    let name = |state: usize| escape(&machine.states[state].name);
    let why =
        |obstacle: Option<Obstacle>| obstacle.map_or(String::new(), |obstacle| format!(" ({obstacle})"));
    let line =
        |source: &Option<(String, u32)>| source.as_ref().map_or(String::new(), |(_, line)| line.to_string());
    let mut text = format!(
        "<details><summary>States</summary><p>A code is <code>{}</code>.</p><table>\n<tr><th>State<th>Status<th>Line<th>Code\n",
        escape(&machine.latches.join(" "))
    );
    for (state, own) in machine.states.iter().enumerate() {
        let _ = writeln!(
            text,
            "<tr class=\"{0}\"><td><code>{1}</code><td>{0}{3}<td>{4}<td><code>{2}</code>",
            own.status,
            name(state),
            own.code,
            why(own.obstacle),
            line(&own.source)
        );
    }
    text += "</table></details>\n<details open><summary>Transitions</summary><table>\n<tr><th>From<th>To<th>Status<th>Line<th>Condition\n";
    for step in &machine.transitions {
        let from = name(step.from);
        let to = name(step.to);
        let condition = escape(&step.condition);
        let _ = writeln!(
            text,
            "<tr class=\"{0}\"><td><code>{from}</code><td><code>{to}</code><td>{0}{1}<td>{2}<td><code>{condition}</code>",
            step.status,
            why(step.obstacle),
            line(&step.source)
        );
    }
    text + "</table></details>"
}
