//! A chart of lines, as SVG.

use std::error::Error;
use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde_json::json;

use crate::report::wording::{COLOURS, drawable, rounded};

const WIDTH: u32 = 400;
const PLOT_HEIGHT: u32 = 200;
const LEGEND_ROW: i32 = 18;
/// What fits half the width.
const SHORT_LABEL: usize = 24;
const FONT: (&str, i32) = ("sans-serif", 15);
const GREY: RGBColor = RGBColor(0x55, 0x55, 0x55);
const LOAD_MARKS: [(u8, RGBColor, &str); 2] = [
    (80, RGBColor(0xFD, 0xF3, 0xCF), "load of 80% or more"),
    (100, RGBColor(0xF5, 0xCD, 0xB8), "full or overloaded"),
];

#[derive(Default)]
pub struct Line {
    pub label: String,
    /// Stretches of joined points.
    pub stretches: Vec<Vec<(f64, f64)>>,
    /// Means as `[x, low, mean, high]`.
    pub bars: Vec<[f64; 4]>,
}

#[derive(Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub x: Range<f64>,
    /// The names of 0, 1, 2 and so on, for an axis that has no numbers.
    pub categories: Vec<String>,
    pub lines: Vec<Line>,
    /// Otherwise the y axis has 0.
    pub fits_its_data: bool,
    /// Where a load has reached 80 or 100 per cent.
    pub marks: Vec<(Range<f64>, u8)>,
    /// A level to draw across, and its meaning.
    pub limit: Option<(f64, String)>,
    /// A place on the x axis to point out, and its meaning.
    pub pointer: Option<(f64, String)>,
}

type Drawn<T> = Result<T, Box<dyn Error>>;

fn colour(position: usize) -> RGBColor {
    let [red, green, blue] = COLOURS[position % COLOURS.len()];
    RGBColor(red, green, blue)
}

/// `1.5 M`, with the digits that tell the ticks of `range` apart.
fn with_prefix(number: f64, range: &Range<f64>) -> String {
    let digits = (range.end.abs() / (range.end - range.start)).log10().ceil().clamp(1.0, 7.0) as i32 + 2;
    let prefixes = [(1e15, " P"), (1e12, " T"), (1e9, " G"), (1e6, " M"), (1e3, " k")];
    let (scale, prefix) = prefixes.into_iter().find(|&(scale, _)| number.abs() >= scale).unwrap_or((1.0, ""));
    rounded((number / scale * 1e9).round() / 1e9, digits) + prefix
}

impl Chart {
    pub fn figure(&self) -> Markup {
        html! { figure.chart data-name=(self.title) { figcaption { (self.title) } div.drawing { (self.drawing()) } } }
    }

    /// The script draws it anew for each period, so only one that shows without the script is drawn here.
    pub fn figure_over_time(&self, is_drawn: bool) -> Markup {
        let short = |value: f64| rounded(value, 6).parse().unwrap_or(value);
        let lines = self.lines.iter().map(|line| {
            let flat =
                |points: &Vec<(f64, f64)>| Vec::from_iter(points.iter().flat_map(|&(x, y)| [x, short(y)]));
            json!({"label": line.label, "stretches": Vec::from_iter(line.stretches.iter().map(flat))})
        });
        let marks = self.marks.iter().map(|(span, load)| json!([span.start, span.end, load]));
        let data = json!({
            "unit": self.y_label,
            "lines": Vec::from_iter(lines),
            "marks": Vec::from_iter(marks),
            "limit": self.limit,
        });
        html! {
            figure.chart data-name=(self.title) data-chart=(data) {
                figcaption { (self.title) }
                div.drawing { @if is_drawn { (self.drawing()) } }
            }
        }
    }

    fn drawing(&self) -> Markup {
        let mut svg = String::new();
        let drawn = self.draw(&mut svg);
        let svg =
            svg.replace(" opacity=\"1\"", "").replace(" font-family=\"sans-serif\"", "").replace('\n', "");
        html! {
            @match drawn {
                Ok(()) => div role="img" aria-label=(self.title) { (PreEscaped(svg)) },
                Err(error) => p.note { "It cannot be drawn: " (error) },
            }
        }
    }

    fn y_range(&self) -> Range<f64> {
        let points = self.lines.iter().flat_map(|line| line.stretches.concat()).map(|(_, y)| y);
        let ends = self.lines.iter().flat_map(|line| &line.bars).flat_map(|bar| [bar[1], bar[3]]);
        let all = points.chain(ends).chain(self.limit.as_ref().map(|limit| limit.0));
        let all = all.chain((!self.fits_its_data).then_some(0.0));
        let (low, high) = all.map(|y| (y, y)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        // Differences in the last digits are noise, and an axis made of them could not be labelled.
        let margin = match high - low {
            spread if spread > high.abs() * 1e-6 => spread * 0.06,
            _ if high == 0.0 => return 0.0..1.0,
            _ => high.abs() * 0.06,
        };
        if low == 0.0 { low..high + margin } else { low - margin..high + margin }
    }

    fn legend(&self) -> Vec<(&str, ShapeStyle)> {
        let lines =
            self.lines.iter().enumerate().map(|(at, line)| (&*line.label, colour(at).stroke_width(2)));
        let rules =
            [&self.limit, &self.pointer].into_iter().flatten().map(|(_, label)| (&**label, GREY.into()));
        let marks = LOAD_MARKS.iter().filter(|(load, ..)| self.marks.iter().any(|(_, mark)| mark == load));
        let all = lines.chain(rules).chain(marks.map(|(_, fill, label)| (*label, fill.stroke_width(10))));
        all.filter(|(label, _)| !label.is_empty()).collect()
    }

    fn draw(&self, svg: &mut String) -> Drawn<()> {
        let (legend, y) = (self.legend(), self.y_range());
        let x = if self.x.is_empty() { self.x.start..self.x.start + 1.0 } else { self.x.clone() };
        if [&x, &y].iter().any(|range| !(range.end - range.start).is_normal()) {
            return Err("its numbers are out of range".into());
        }
        let columns =
            if legend.iter().all(|(label, _)| label.chars().count() <= SHORT_LABEL) { 2 } else { 1 };
        let height = PLOT_HEIGHT + legend.len().div_ceil(columns) as u32 * LEGEND_ROW as u32 + 4;
        let root = SVGBackend::with_string(svg, (WIDTH, height)).into_drawing_area();
        let (upper, lower) = root.split_vertically(PLOT_HEIGHT);
        let mut builder = ChartBuilder::on(&upper);
        builder
            .margin_top(8)
            .margin_left(4)
            .margin_right(22)
            .x_label_area_size(42)
            .y_label_area_size(if self.fits_its_data { 84 } else { 62 });
        let mut chart = builder.build_cartesian_2d(x.clone(), y.clone())?;
        for (load, fill, _) in LOAD_MARKS {
            let spans = self.marks.iter().filter(|(_, mark)| *mark == load);
            chart.draw_series(spans.map(|(span, _)| {
                Rectangle::new([(span.start, y.start), (span.end, y.end)], fill.filled())
            }))?;
        }
        let tick = |&at: &f64| match self.categories.len() {
            0 => rounded((at * 1e9).round() / 1e9, 12),
            count => {
                let name =
                    self.categories.get(at.round() as usize).filter(|_| (at - at.round()).abs() < 1e-6);
                name.map(|name| drawable(name, (46 / count).max(3))).unwrap_or_default()
            }
        };
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .axis_style(RGBColor(0x99, 0x99, 0x99))
            .x_labels(if self.categories.is_empty() {
                if x.end < 1e6 { 6 } else { 3 }
            } else {
                self.categories.len() + 1
            })
            .y_labels(6)
            .x_label_formatter(&tick)
            .y_label_formatter(&|&value| with_prefix(value, &y))
            .x_desc(drawable(&self.x_label, 2 * SHORT_LABEL))
            .y_desc(drawable(&self.y_label, SHORT_LABEL))
            .label_style(FONT)
            .draw()?;
        let across = self.limit.iter().map(|&(level, _)| vec![(x.start, level), (x.end, level)]);
        let upright = self.pointer.iter().map(|&(at, _)| vec![(at, y.start), (at, y.end)]);
        chart.draw_series(across.chain(upright).map(|ends| PathElement::new(ends, GREY)))?;
        for (position, line) in self.lines.iter().enumerate() {
            let colour = colour(position);
            chart.draw_series(
                line.stretches.iter().map(|points| PathElement::new(points.clone(), colour.stroke_width(2))),
            )?;
            // A stretch of one interval is too short to see. The first line's dots show from under the others.
            let is_short =
                |it: &&Vec<(f64, f64)>| it.len() == 2 && it[1].0 - it[0].0 < (x.end - x.start) / 50.0;
            let middles =
                line.stretches.iter().filter(is_short).map(|it| (it[0].0.midpoint(it[1].0), it[0].1));
            let radius = if position == 0 && self.lines.len() > 1 { 4 } else { 2 };
            chart.draw_series(middles.map(|middle| Circle::new(middle, radius, colour.filled())))?;
            let bar = |&[at, low, mean, high]: &[f64; 4]| {
                ErrorBar::new_vertical(at, low, mean, high, colour.filled(), 7)
            };
            chart.draw_series(line.bars.iter().map(bar))?;
        }
        draw_legend(&lower, &legend, columns)?;
        Ok(root.present()?)
    }
}

/// Below the plot, where it can hide no line.
fn draw_legend(
    area: &DrawingArea<SVGBackend, Shift>,
    legend: &[(&str, ShapeStyle)],
    columns: usize,
) -> Drawn<()> {
    let font = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
    for (position, &(label, style)) in legend.iter().enumerate() {
        let left = 8 + (position % columns) as i32 * WIDTH as i32 / 2;
        let middle = (position / columns) as i32 * LEGEND_ROW + LEGEND_ROW / 2 + 2;
        area.draw(&PathElement::new([(left, middle), (left + 22, middle)], style))?;
        area.draw_text(&drawable(label, 2 * SHORT_LABEL + 6), &font, (left + 28, middle))?;
    }
    Ok(())
}
