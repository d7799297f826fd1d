//! `report.html`: one page that works offline.
//!
//! The verdict, the tables and a sketch of each chart are made here, and show without a script. The
//! script draws the charts, and what follows the slider, from the data in the page. `maud` escapes all text.

mod change;
mod chart;
mod comparison;
mod conclusion;
mod curves;
mod explorer;
pub mod link_work;
mod losses;
mod metric_words;
mod over_time;
mod parts;
mod run;
pub mod scene;
mod slider_counts;
mod stress;
mod study;
mod trouble;
mod validation;
mod verdict;

use std::path::Path;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde_json::Value;

pub use explorer::moves;

use super::stored::{FolderKind, ShowProgress, StoredRun, damaged, read_json, told};
use super::wording::grouped_count;
use super::{OutputFolder, UNFINISHED};
use crate::input::{Problem, Remarks};

pub const NAME: &str = "report.html";
/// The text near the start of every report, by which a file is known to be ours.
pub const MARK: &str = r#"<meta name="generator" content="dtn-cosim"#;

const POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";
/// The views that the live page shares. Each module comes after those that it imports.
const VIEWS: [&str; 12] = [
    include_str!("script/dom.js"),
    include_str!("script/values.js"),
    include_str!("script/address.js"),
    include_str!("script/axis.js"),
    include_str!("script/lanes.js"),
    include_str!("script/routes.js"),
    include_str!("script/timeline.js"),
    include_str!("script/layout.js"),
    include_str!("script/network.js"),
    include_str!("script/charts.js"),
    include_str!("script/gestures.js"),
    include_str!("script/widgets.js"),
];
const MODULES: [&str; 6] = [
    include_str!("script/state.js"),
    include_str!("script/ledger.js"),
    include_str!("script/journey.js"),
    include_str!("script/explorer.js"),
    include_str!("script/finding.js"),
    include_str!("script/main.js"),
];

const REMARKS_UNFOLDED: usize = 2;

struct Page {
    kind: &'static str,
    /// Whether every check held; `None` if nothing was checked.
    passed: Option<bool>,
    verdict: String,
    /// What follows the verdict: the largest cause of loss first.
    lead: Markup,
    body: Markup,
    /// The data that the script draws from, as `script/types.d.ts` describes it.
    data: Value,
}

pub fn page(folder: &Path, kind: FolderKind, progress: ShowProgress) -> Result<String, Problem> {
    let document = folder.join(kind.document());
    let mut page = match kind {
        FolderKind::Run => run::page(&StoredRun::open(folder, progress)?)?,
        FolderKind::Validation => validation::page(&read_json(&document)?),
        FolderKind::Verdict if read_json::<Value>(&document)?.get("edits").is_some() => {
            change::page(&read_json(&document)?)
        }
        FolderKind::Verdict => {
            verdict::page(&read_json(&document)?, &read_json(&folder.join("timing.json"))?)
        }
        FolderKind::Comparison => comparison::page(folder, &read_json(&document)?, progress)?,
        FolderKind::Stress => stress::page(&read_json(&document)?)
            .ok_or_else(|| damaged(&document, "it has no row in which nothing fails"))?,
        FolderKind::Study => study::page(&read_json(&document)?),
    };
    page.lead = html! { (page.lead) (remarks(&told::read_remarks(folder)?.unwrap_or_default())) };
    if OutputFolder::is_unfinished(folder) {
        page.passed = Some(false);
        page.lead = html! { (parts::failure(UNFINISHED)) (page.lead) };
    }
    Ok(page.render().into_string())
}

fn remarks(Remarks { warnings, notes }: &Remarks) -> Markup {
    let count = warnings.len() + notes.len();
    html! {
        @if count > 0 {
            details #warnings .advice open[count <= REMARKS_UNFOLDED] {
                summary { (grouped_count(count as u64, "warning")) " about the input" }
                @for it in warnings { p { code { (it.place) } ": " (it.cause) ". What helps: " (it.remedy) "." } }
                @for note in notes { p { "Note: " (note) "." } }
            }
        }
    }
}

/// A saved drawing takes its own rules along, and so is light under any theme.
pub fn styles() -> Markup {
    html! {
        style { (PreEscaped(include_str!("page.css"))) }
        style #drawing-style { (PreEscaped(include_str!("drawings.css"))) }
        style media="screen and (prefers-color-scheme: dark)" { (PreEscaped(include_str!("dark.css"))) }
    }
}

/// The shared views and then `modules` as one script, since a page on disk cannot import modules.
pub fn script_with(modules: &[&str]) -> String {
    let lines = VIEWS.iter().chain(modules).flat_map(|module| module.lines());
    let lines = lines.filter(|line| !line.starts_with("import "));
    lines.flat_map(|line| [line.strip_prefix("export ").unwrap_or(line), "\n"]).collect()
}

impl Page {
    fn render(self) -> Markup {
        let generator = concat!("dtn-cosim ", env!("CARGO_PKG_VERSION"));
        let (class, word) = match self.passed {
            Some(true) => ("passed", "✓ Passed"),
            Some(false) => ("failed", "✗ Failed"),
            None => ("unchecked", "No checks"),
        };
        // With no `<`, nothing in the data can end its element.
        let data = self.data.to_string().replace('<', "\\u003c");
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="generator" content=(generator);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    link rel="icon" href="data:,";
                    title { (self.verdict) " · dtn-cosim" }
                    (styles())
                }
                body {
                    header class=(class) {
                        p.kind { span #status { (word) } " dtn-cosim " (self.kind) }
                        h1 { (self.verdict) }
                        (self.lead)
                    }
                    main {
                        noscript { p.note { "The slider, the filters and their drawings need scripts, which are off here." } }
                        (self.body)
                    }
                    footer { "Made by " (generator) ". Times are simulated, and a clock time counts from the start of the run." }
                    script #data type="application/json" { (PreEscaped(data)) }
                    script type="module" { (PreEscaped(script_with(&MODULES))) }
                }
            }
        }
    }
}
