//! Plots as SVG.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];

pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

/// Seconds, on a logarithmic scale.
pub struct Plot<'a> {
    pub title: &'a str,
    pub x_label: &'a str,
    /// Lines, not dots.
    pub is_joined: bool,
    pub series: Vec<Series>,
}

impl Plot<'_> {
    pub fn draw(&self, path: &Path) -> Result<()> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let right = points().map(|&(x, _)| x).fold(1.0, f64::max);
        let low = points().map(|&(_, seconds)| seconds).fold(1e-3, f64::min);
        let high = points().map(|&(_, seconds)| seconds).fold(1e-2, f64::max);

        let area = SVGBackend::new(path, (720, 420)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(self.title, ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(0.0..right * 1.03, (low / 1.5..high * 3.0).log_scale())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&|x| format!("{x:.0}"))
            .y_label_formatter(&|y| format!("{}", (y * 1e6).round() / 1e6))
            .x_desc(self.x_label)
            .y_desc("seconds, whole process")
            .draw()?;
        for (series, colour) in self.series.iter().zip(COLOURS.into_iter().cycle()) {
            let drawn = if self.is_joined {
                chart.draw_series(LineSeries::new(series.points.iter().copied(), colour.stroke_width(2)))?
            } else {
                chart
                    .draw_series(series.points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?
            };
            drawn.label(&series.name).legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
        }

        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(("sans-serif", 15))
            .background_style(WHITE)
            .border_style(BLACK)
            .draw()?;
        Ok(area.present()?)
    }
}

/// Ratios against the sizes of the designs.
pub struct Ratios<'a> {
    pub size_label: &'a str,
    pub ratio_label: &'a str,
    /// Where the axes begin.
    pub least_size: f64,
    pub least_ratio: f64,
    pub series: &'a [Series],
}

impl Ratios<'_> {
    pub fn draw(&self, path: &Path) -> Result<()> {
        let Self { size_label, ratio_label, least_size, least_ratio, series } = *self;
        let points = || series.iter().flat_map(|series| &series.points);
        let right = points().map(|&(size, _)| size).fold(10.0, f64::max);
        let top = points().map(|&(_, ratio)| ratio).fold(1.05, f64::max);

        let area = SVGBackend::new(path, (720, 420)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d((least_size..right * 1.5).log_scale(), least_ratio..top + 0.05)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&|x| format!("{x:.0}"))
            .x_desc(size_label)
            .y_desc(ratio_label)
            .draw()?;
        for (series, colour) in series.iter().zip(COLOURS) {
            let dots = chart
                .draw_series(series.points.iter().map(|&point| Circle::new(point, 4, colour.filled())))?;
            dots.label(&series.name).legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
        }

        let mut legend = chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::LowerLeft)
            .label_font(("sans-serif", 15))
            .border_style(BLACK)
            .draw()?;
        Ok(area.present()?)
    }
}

/// One of several small plots that have the same series.
pub struct Panel {
    pub title: String,
    pub series: Vec<Series>,
}

/// Three in a row, and the legend last.
pub fn draw_panels(panels: &[Panel], [x_label, y_label]: [&str; 2], path: &Path) -> Result<()> {
    const COLUMNS: usize = 3;
    let rows = (panels.len() + 1).div_ceil(COLUMNS);
    let area = SVGBackend::new(path, (840, 190 * rows as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let places = area.split_evenly((rows, COLUMNS));
    for (panel, place) in panels.iter().zip(&places) {
        let points = || panel.series.iter().flat_map(|series| &series.points);
        let mut chart = ChartBuilder::on(place)
            .caption(&panel.title, ("sans-serif", 16))
            .margin(8)
            .x_label_area_size(34)
            .y_label_area_size(48)
            .build_cartesian_2d(around(points().map(|&(x, _)| x)), around(points().map(|&(_, y)| y)))?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(5)
            .y_labels(5)
            .label_style(("sans-serif", 13))
            .x_label_formatter(&|x| format!("{x:.0}"))
            .y_label_formatter(&|y| format!("{y:.0}"))
            .x_desc(x_label)
            .y_desc(y_label)
            .draw()?;
        for (series, colour) in panel.series.iter().zip(COLOURS) {
            chart.draw_series(series.points.iter().map(|&point| Circle::new(point, 4, colour.filled())))?;
        }
    }

    let legend = &places[panels.len()];
    let all_series = panels.first().map_or(&[][..], |panel| &panel.series);
    for ((series, colour), y) in all_series.iter().zip(COLOURS).zip((50..).step_by(26)) {
        legend.draw(&Circle::new((70, y), 4, colour.filled()))?;
        legend.draw(&Text::new(series.name.as_str(), (84, y - 6), ("sans-serif", 16)))?;
    }
    Ok(area.present()?)
}

/// An axis with some room on either side of the values.
fn around(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    0.93 * values.clone().fold(f64::INFINITY, f64::min)..1.07 * values.fold(0.0, f64::max)
}
