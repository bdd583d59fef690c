//! One machine as a drawing: for Graphviz, and as SVG.

use std::fmt::Write;

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, Point};
use fsmtail_core::{ScannedMachine, ScannedState, ScannedTransition, Status};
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
    for (position, state) in machine.states.iter().enumerate() {
        lines.push(format!("n{position} {}", look(state.status, &state.name)));
    }
    lines.extend(machine.start.map(|start| format!("start [shape=point]; start -> n{start}")));
    for step in &machine.transitions {
        lines.push(format!("n{} -> n{} {}", step.from, step.to, look(step.status, &step.condition)));
    }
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
    let mut boxes = Vec::new();
    for state in states {
        let warning = if hanging.contains(&&state.code) { " !" } else { "" };
        let title = format!("{}{}{warning}", mark(state.status), shortened(&state.name));
        boxes.push(vec![(state.status, title)]);
    }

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
        let mut canvas = Canvas::default();
        for (step, label) in &self.arrows {
            self.draw_arrow(step, label, &mut canvas)?;
        }
        for (state, own) in self.machine.states.iter().enumerate() {
            self.draw_state(state, hanging.contains(&&own.code), &mut canvas)?;
        }

        let width = canvas.width + 8.0;
        let height = canvas.height + 8.0;
        // It shrinks to fit the page while its text can be read, and scrolls beyond that.
        let size = format!("width: {width:.0}px; min-width: {:.0}px", width * 0.7);
        let body = canvas.body;
        Some(format!(
            "<svg role=\"img\" viewBox=\"0 0 {width:.0} {height:.0}\" style=\"{size}\">\n{body}</svg>"
        ))
    }

    /// Opens the group of a transition, with its line.
    fn begin_arrow(&self, step: &ScannedTransition, path: &str, canvas: &mut Canvas) {
        let status = step.status;
        let tooltip = self.tooltip(step);
        canvas.body +=
            &format!(r#"<g class="{status}">{tooltip}<path d="{path}" marker-end="url(#{status})"/>"#);
    }

    fn draw_arrow(&self, step: &ScannedTransition, label: &str, canvas: &mut Canvas) -> Option<()> {
        let edge = self.layout.edge(&step.from.to_string(), &step.to.to_string(), None)?;
        for point in &edge.points {
            canvas.include(point.x, point.y);
        }
        self.begin_arrow(step, &curve(&edge.points)?, canvas);
        if let Some((x, y)) = edge.x.zip(edge.y).filter(|_| !label.is_empty()) {
            canvas.include(x + width(label) / 2.0, y);
            canvas.text("when", x, y + 4.0, label);
        }
        canvas.body += "</g>\n";
        Some(())
    }

    /// Its box, and the loop at its side if it can stay.
    fn draw_state(&self, state: usize, hangs: bool, canvas: &mut Canvas) -> Option<()> {
        let node = self.layout.node(&state.to_string())?;
        let (x, y) = node.x.zip(node.y)?;
        let [width, height] = self.size_of(state);
        let right = x + width / 2.0;
        let left = right - width;
        let top = y - height / 2.0;
        canvas.include(right + LOOP_WIDTH, top + height);

        let ScannedState { status, code, .. } = &self.machine.states[state];
        let start = if self.machine.start == Some(state) { " start" } else { "" };
        let hang = if hangs { " hang" } else { "" };
        canvas.body += &format!(r#"<g class="{status}{start}{hang}"><title>{code}, {status}</title>"#);
        canvas.body +=
            &format!(r#"<rect x="{left:.0}" y="{top:.0}" width="{width:.0}" height="{height:.0}" rx="8"/>"#);
        for (line, (status, text)) in self.boxes[state].iter().enumerate() {
            let class = if line == 0 { "name" } else { "exit" };
            canvas.text(&format!("{class} {status}"), x, top + 19.0 + LINE_HEIGHT * line as f64, text);
        }
        canvas.body += "</g>\n";

        if let Some(step) =
            self.machine.transitions.iter().find(|step| step.from == state && step.to == state)
        {
            self.begin_arrow(step, &format!("M{right:.0} {:.0}c24 -12 24 24 0 12", y - 6.0), canvas);
            canvas.text("when", right + LOOP_WIDTH - 5.0, y + 4.0, mark(step.status).trim());
            canvas.body += "</g>\n";
        }
        Some(())
    }
}

/// The elements so far, and how far they reach.
#[derive(Default)]
struct Canvas {
    body: String,
    width: f64,
    height: f64,
}

impl Canvas {
    fn include(&mut self, x: f64, y: f64) {
        self.width = self.width.max(x);
        self.height = self.height.max(y);
    }

    fn text(&mut self, class: &str, x: f64, y: f64, text: &str) {
        self.body += &format!(r#"<text class="{class}" x="{x:.0}" y="{y:.0}">{}</text>"#, escape(text));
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
