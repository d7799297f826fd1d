//! A chart's data, which `script/charts.js` draws. Where scripts are blocked, a sketch stands in.

use std::ops::Range;

use maud::{Markup, html};
use serde::Serialize;
use serde_json::json;

use crate::report::wording::{COLOURS, drawable, rounded};

/// The edges of a sketch's plot, in pixels.
const LEFT: f64 = 90.0;
const RIGHT: f64 = 370.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 150.0;
const LEGEND_ROW: f64 = 18.0;
const LONGEST_LABEL: usize = 54;
/// In characters, along the x axis.
const ROOM_FOR_NAMES: usize = 36;

#[derive(Default, Serialize)]
pub struct Line {
    pub label: String,
    /// The line's stretches of joined points, with a gap between one and the next.
    pub stretches: Vec<Vec<(f64, f64)>>,
    /// The line's error bars, each as `[x, low, mean, high]`.
    pub bars: Vec<[f64; 4]>,
}

/// The x axis of a study's chart, which is a swept key and not the time.
#[derive(Default, Serialize)]
pub struct SweptAxis {
    pub title: String,
    /// The names of 0, 1, 2 and so on, for an axis that has no numbers.
    pub categories: Vec<String>,
    /// Whether the chart has the logarithms to base 10 of the key's values.
    #[serde(rename = "isLogarithmic")]
    pub is_logarithmic: bool,
    /// A value to point out with an upright line, and its meaning.
    pub pointer: Option<(f64, String)>,
}

#[derive(Default, Serialize)]
pub struct Chart {
    pub title: String,
    /// The title of the y axis.
    pub unit: String,
    pub x: Range<f64>,
    /// A study's x axis, under which the y axis need not have 0. A chart without one is over time.
    pub swept: Option<SweptAxis>,
    pub lines: Vec<Line>,
    /// Whether its points are counts at their moments, between which nothing is known.
    #[serde(rename = "isOfCounts")]
    pub is_of_counts: bool,
    /// The spans in which a load has reached 80 or 100 per cent, each with that figure.
    pub marks: Vec<(Range<f64>, u8)>,
    /// A value to draw a line across at, and its meaning.
    pub limit: Option<(f64, String)>,
}

impl Chart {
    /// The chart for the script to draw, with a sketch if it `is_shown` when the page opens.
    pub fn figure(&self, is_shown: bool) -> Markup {
        let y = self.y_range();
        let is_drawable = [&self.x, &y].iter().all(|range| (range.end - range.start).is_finite());
        html! {
            figure.chart data-name=(self.title) data-chart=[is_drawable.then(|| json!(self))] {
                figcaption { (self.title) }
                div.drawing {
                    @if !is_drawable { p.note { "It cannot be drawn: its numbers are out of range" } }
                    @else if is_shown { (self.sketch(&y)) }
                }
            }
        }
    }

    fn y_range(&self) -> Range<f64> {
        let points = self.lines.iter().flat_map(|line| line.stretches.concat()).map(|(_, y)| y);
        let ends = self.lines.iter().flat_map(|line| &line.bars).flat_map(|bar| [bar[1], bar[3]]);
        let all = points.chain(ends).chain(self.limit.as_ref().map(|limit| limit.0));
        let all = all.chain(self.swept.is_none().then_some(0.0));
        all.map(|y| y..y).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
    }

    /// The same shapes as the script draws, at one size, and with only the ends of each axis labelled.
    fn sketch(&self, range: &Range<f64>) -> Markup {
        let x = |value| pixel(value, &self.x, LEFT..RIGHT);
        let y = |value| pixel(value, range, BOTTOM..TOP);
        // Each layer is a class, a colour in case styles are blocked too, a meaning and a path.
        let mut layers = Vec::new();
        for (load, meaning) in [(80, "load of 80% or more"), (100, "full or overloaded")] {
            let spans = self.marks.iter().filter(|mark| mark.1 == load).map(|(span, _)| span);
            let areas = spans.map(|it| format!("M{0} {TOP}H{1}V{BOTTOM}H{0}z", x(it.start), x(it.end)));
            layers.push((format!("load-{load}"), [0xE6; 3], meaning, String::from_iter(areas)));
        }
        if let Some((value, meaning)) = &self.limit {
            layers.push(("line limit".into(), [0x55; 3], meaning, format!("M{LEFT} {}H{RIGHT}", y(*value))));
        }
        if let Some((value, meaning)) = self.swept.as_ref().and_then(|it| it.pointer.as_ref()) {
            layers.push(("line limit".into(), [0x55; 3], meaning, format!("M{} {TOP}V{BOTTOM}", x(*value))));
        }
        for (line, style) in self.lines.iter().zip((0..COLOURS.len()).cycle()) {
            let points = line.stretches.iter().flat_map(|points| points.iter().enumerate());
            let joined = points.map(|(at, it)| {
                let [across, down] = if at == 0 {
                    ['M', ' ']
                } else if self.is_of_counts {
                    ['H', 'V']
                } else {
                    ['L', ' ']
                };
                format!("{across}{}{down}{}", x(it.0), y(it.1))
            });
            let bars = line.bars.iter().map(|&[at, low, mean, high]| {
                format!("M{0} {1}V{2}M{0} {3}m-4 0h8", x(at), y(low), y(high), y(mean))
            });
            let path = joined.chain(bars).collect();
            layers.push((format!("line line-{style}"), COLOURS[style], &line.label, path));
        }
        layers.retain(|(.., path)| !path.is_empty());

        let names = self.swept.as_ref().map_or(&[][..], |it| &it.categories);
        let is_logarithmic = self.swept.as_ref().is_some_and(|it| it.is_logarithmic);
        // Names that were cut short could not be told apart.
        let are_keyed = names.iter().any(|name| name.chars().count() * names.len() > ROOM_FOR_NAMES);
        let key = Vec::from_iter(
            names.iter().zip(1..).filter(|_| are_keyed).map(|(name, number)| format!("{number}: {name}")),
        );
        let ticks: Vec<_> = match names.len() {
            0 => [self.x.start, self.x.end]
                .map(|end| (end, rounded(if is_logarithmic { 10f64.powf(end) } else { end }, 6)))
                .into(),
            count => (0..count)
                .map(|at| {
                    (
                        at as f64,
                        if are_keyed { (at + 1).to_string() } else { drawable(&names[at], ROOM_FOR_NAMES) },
                    )
                })
                .collect(),
        };
        let x_title = self.swept.as_ref().map_or("time (s)", |it| &it.title);
        let row = |position: usize| BOTTOM + 48.0 + position as f64 * LEGEND_ROW;
        html! {
            svg viewBox={ "0 0 400 " (row(layers.len() + key.len())) } role="img" aria-label=(self.title) font-size="12" {
                @for (position, (class, [red, green, blue], meaning, path)) in layers.iter().enumerate() {
                    @let colour = format!("rgb({red},{green},{blue})");
                    @let sample = if class.starts_with("load") { "v-5h18v10h-18z" } else { "h18" };
                    path class=(class) fill="none" stroke=(colour) d={ (path) @if !meaning.is_empty() { "M2 " (row(position) - 4.0) (sample) } } {}
                    text x="25" y=(row(position)) { (drawable(meaning, LONGEST_LABEL)) }
                }
                @for (position, entry) in key.iter().enumerate() { text x="2" y=(row(layers.len() + position)) { (drawable(entry, LONGEST_LABEL)) } }
                path fill="none" stroke="grey" d={ "M" (LEFT) " " (TOP) "V" (BOTTOM) "H" (RIGHT) } {}
                @for end in [range.start, range.end] { text x=(LEFT - 8.0) y=(y(end) + 4.0) text-anchor="end" { (rounded(end, 6)) } }
                g text-anchor="middle" {
                    @for (at, label) in ticks { text x=(x(at)) y=(BOTTOM + 18.0) { (label) } }
                    text x=(LEFT.midpoint(RIGHT)) y=(BOTTOM + 33.0) { (drawable(x_title, LONGEST_LABEL)) }
                    text transform="rotate(-90)" x=(-TOP.midpoint(BOTTOM)) y="13" { (self.unit) }
                }
            }
        }
    }
}

/// Where `value` lies when `range` is laid over `pixels`; at their start if the range is empty.
fn pixel(value: f64, range: &Range<f64>, pixels: Range<f64>) -> f64 {
    let share = if range.is_empty() { 0.0 } else { (value - range.start) / (range.end - range.start) };
    (pixels.start + share * (pixels.end - pixels.start)).round()
}
