//! One machine as a drawing: for Graphviz, and as SVG.

use std::fmt::Write;

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, Point};
use fsmtail_core::{ScannedMachine, ScannedTransition, Status};
use fsmtail_formats::dot;

/// A larger diagram takes long to lay out, and nobody can follow it.
const MAX_STATES: usize = 150;
const MAX_ARROWS: usize = 400;
/// With more arrows, their conditions are left to the tooltips and the table.
const MAX_LABELLED: usize = 36;
const MAX_LABEL: usize = 32;
/// In a machine of more states, arrows back to a state that many lead to become a line in their boxes.
const MAX_PLAIN_STATES: usize = 7;
const MAX_ENTRIES: usize = 6;
const CHARACTER_WIDTH: f64 = 7.3;
const LINE_HEIGHT: f64 = 15.0;
const LOOP_WIDTH: f64 = 30.0;

fn mark(status: Status) -> &'static str {
    match status {
        Status::Live => "",
        Status::Dead => "✕ ",
        Status::Open => "? ",
    }
}

pub fn dot(machine: &ScannedMachine) -> String {
    let look = |status, label: &str| {
        let style = match status {
            Status::Live => "",
            Status::Dead => ", style=dashed, color=\"#b3261e\"",
            Status::Open => ", style=dotted, color=\"#8a5a00\"",
        };
        format!("[label=\"{}{}\"{style}]", mark(status), dot::escape(label))
    };
    let mut lines = vec![format!("label=\"{}\"", dot::escape(&machine.name))];
    lines.extend(
        machine
            .states
            .iter()
            .enumerate()
            .map(|(state, own)| format!("n{state} {}", look(own.status, &own.name))),
    );
    lines.extend(machine.start.map(|start| format!("start [shape=point]; start -> n{start}")));
    lines.extend(
        machine
            .transitions
            .iter()
            .map(|step| format!("n{} -> n{} {}", step.from, step.to, look(step.status, &step.condition))),
    );
    format!("digraph fsm {{\n  {};\n}}\n", lines.join(";\n  "))
}

fn width(text: &str) -> f64 {
    CHARACTER_WIDTH * text.chars().count() as f64
}

fn shortened(text: &str) -> String {
    if text.chars().count() > MAX_LABEL {
        text.chars().take(MAX_LABEL - 1).chain(['…']).collect()
    } else {
        text.to_owned()
    }
}

/// With each signal by its own name alone, without the instances that it is in.
fn local(condition: &str) -> String {
    let own = |word: &str| {
        let name = word.trim_start_matches(['!', '(']);
        let last =
            name.rsplit_once('.').map(|(_, last)| last).filter(|last| !last.is_empty()).unwrap_or(name);
        format!("{}{last}", &word[..word.len() - name.len()])
    };
    condition.split(' ').map(own).collect::<Vec<_>>().join(" ")
}

struct Drawing<'a> {
    machine: &'a ScannedMachine,
    /// The lines in each state's box.
    boxes: Vec<Vec<(Status, String)>>,
    arrows: Vec<(&'a ScannedTransition, String)>,
    layout: Graph<NodeLabel, EdgeLabel>,
}

/// `None` if the machine is too large to draw. The states with the `hanging` codes stand out.
pub fn svg(machine: &ScannedMachine, hanging: &[&String]) -> Option<String> {
    let states = &machine.states;
    let mut entries = vec![0; machine.states.len()];
    for step in &machine.transitions {
        entries[step.to] += 1;
    }
    let mut boxes: Vec<Vec<_>> = states
        .iter()
        .map(|state| {
            vec![(
                state.status,
                format!(
                    "{}{}{}",
                    mark(state.status),
                    shortened(&state.name),
                    if hanging.contains(&&state.code) { " !" } else { "" }
                ),
            )]
        })
        .collect();
    let mut arrows = Vec::new();
    for step in machine.transitions.iter().filter(|step| step.from != step.to) {
        if states.len() > MAX_PLAIN_STATES
            && entries[step.to] > MAX_ENTRIES.min(states.len() / 2)
            && step.to < step.from
        {
            boxes[step.from]
                .push((step.status, format!("{}→ {}", mark(step.status), shortened(&states[step.to].name))));
        } else {
            arrows.push((step, format!("{}{}", mark(step.status), shortened(&local(&step.condition)))));
        }
    }
    if states.len() > MAX_STATES || arrows.len() > MAX_ARROWS {
        return None;
    } else if arrows.len() > MAX_LABELLED {
        for (step, label) in arrows.iter_mut() {
            mark(step.status).trim().clone_into(label);
        }
    }
    // The layout turns some arrows round, and would otherwise lose one of each opposite pair.
    let layout = Graph::with_options(GraphOptions { directed: true, multigraph: true, compound: false });
    let mut drawing = Drawing { machine, boxes, arrows, layout };
    drawing.lay_out();
    drawing.svg(hanging)
}

impl Drawing<'_> {
    fn size_of(&self, state: usize) -> [f64; 2] {
        let lines = &self.boxes[state];
        [
            20.0 + lines.iter().map(|(_, line)| width(line)).fold(20.0, f64::max),
            14.0 + LINE_HEIGHT * lines.len() as f64,
        ]
    }

    fn lay_out(&mut self) {
        for state in 0..self.boxes.len() {
            let [width, height] = self.size_of(state);
            self.layout
                .set_node(state.to_string(), Some(NodeLabel { width, height, ..NodeLabel::default() }));
        }
        for (step, label) in &self.arrows {
            let edge = EdgeLabel {
                width: width(label),
                height: if label.is_empty() { 0.0 } else { LINE_HEIGHT },
                labelpos: LabelPos::Center,
                ..EdgeLabel::default()
            };
            self.layout.set_edge(step.from.to_string(), step.to.to_string(), Some(edge), None);
        }
        let options = LayoutOptions {
            nodesep: LOOP_WIDTH + 14.0,
            edgesep: 12.0,
            ranksep: 36.0,
            marginx: 8.0,
            marginy: 8.0,
            ..LayoutOptions::default()
        };
        dagre::layout(&mut self.layout, Some(options));
    }

    fn tooltip(&self, step: &ScannedTransition) -> String {
        let name = |state: usize| &self.machine.states[state].name;
        format!(
            "<title>{}</title>",
            escape(&format!("{} → {}, {}: {}", name(step.from), name(step.to), step.status, step.condition))
        )
    }

    fn svg(&self, hanging: &[&String]) -> Option<String> {
        let mut body = String::new();
        let mut corner = [0.0f64; 2];
        let mut include = |x: f64, y: f64| corner = [corner[0].max(x), corner[1].max(y)];
        for (step, label) in &self.arrows {
            let edge = self.layout.edge(&step.from.to_string(), &step.to.to_string(), None)?;
            for point in &edge.points {
                include(point.x, point.y);
            }
            let _ = write!(
                body,
                r#"<g class="{0}">{1}<path d="{2}" marker-end="url(#{0})"/>"#,
                step.status,
                self.tooltip(step),
                curve(&edge.points)?
            );
            if let Some((x, y)) = edge.x.zip(edge.y).filter(|_| !label.is_empty()) {
                include(x + width(label) / 2.0, y);
                let _ = write!(
                    body,
                    r#"<text class="when" x="{x:.0}" y="{:.0}">{}</text>"#,
                    y + 4.0,
                    escape(label)
                );
            }
            body += "</g>\n";
        }
        for (state, own) in self.machine.states.iter().enumerate() {
            let node = self.layout.node(&state.to_string())?;
            let [width, height] = self.size_of(state);
            let (x, y) = node.x.zip(node.y)?;
            let right = x + width / 2.0;
            let top = y - height / 2.0;
            let start = if self.machine.start == Some(state) { " start" } else { "" };
            include(right + LOOP_WIDTH, top + height);
            let hang = if hanging.contains(&&own.code) { " hang" } else { "" };
            let _ = write!(
                body,
                r#"<g class="{0}{start}{hang}"><title>{1}, {0}</title><rect x="{2:.0}" y="{top:.0}" width="{width:.0}" height="{height:.0}" rx="8"/>"#,
                own.status,
                own.code,
                right - width
            );
            for (line, (status, text)) in self.boxes[state].iter().enumerate() {
                let class = if line == 0 { "name" } else { "exit" };
                let _ = write!(
                    body,
                    r#"<text class="{class} {status}" x="{x:.0}" y="{:.0}">{}</text>"#,
                    top + 19.0 + LINE_HEIGHT * line as f64,
                    escape(text)
                );
            }
            body += "</g>\n";
            if let Some(step) =
                self.machine.transitions.iter().find(|step| (step.from, step.to) == (state, state))
            {
                let _ = write!(
                    body,
                    r#"<g class="{0}">{1}<path d="M{right:.0} {2:.0}c24 -12 24 24 0 12" marker-end="url(#{0})"/>"#,
                    step.status,
                    self.tooltip(step),
                    y - 6.0
                );
                let _ = writeln!(
                    body,
                    r#"<text class="when" x="{:.0}" y="{:.0}">{}</text></g>"#,
                    right + LOOP_WIDTH - 5.0,
                    y + 4.0,
                    mark(step.status).trim()
                );
            }
        }
        let [width, height] = corner.map(|extent| extent + 8.0);
        // It shrinks to fit the page while its text can be read, and scrolls beyond that.
        let size = format!("width: {width:.0}px; min-width: {:.0}px", width * 0.7);
        Some(format!(
            "<svg role=\"img\" viewBox=\"0 0 {width:.0} {height:.0}\" style=\"{size}\">\n{body}</svg>"
        ))
    }
}

/// A path from the first point to the last, with its corners rounded.
fn curve(points: &[Point]) -> Option<String> {
    let first = points.first()?;
    let last = points.last()?;
    let mut path = format!("M{:.0} {:.0}", first.x, first.y);
    for (position, pair) in points.windows(2).enumerate().skip(1) {
        let bend = &pair[0];
        let next = &pair[1];
        let end = if position + 2 == points.len() {
            last.clone()
        } else {
            Point::new(bend.x.midpoint(next.x), bend.y.midpoint(next.y))
        };
        let _ = write!(path, "Q{:.0} {:.0} {:.0} {:.0}", bend.x, bend.y, end.x, end.y);
    }
    Some(if points.len() > 2 { path } else { format!("{path}L{:.0} {:.0}", last.x, last.y) })
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace(char::is_control, "?")
}
