//! The tables of a stress folder. No field holds the user's text.

use std::io::{self, Write};

use super::OutputFolder;
use super::stored::stress::{Chance, Contingency, Harm, Margin, Need, Row, Stress};
use super::wording::or_blank;
use crate::units::Time;

const FAILURE: &str = "what,from,to,start_s,end_s";
const HARM: &str = "delivered,lost,beyond_any_router,late,delay_added_s,most_delay_added_s";

fn failure_cells(failure: Option<Contingency>) -> String {
    let (from, to, span) = match failure {
        None => return "nothing,,,,".to_owned(),
        Some(Contingency::Contact { from, to, start, end }) => (from, Some(to), Some((start, end))),
        Some(Contingency::Link { from, to }) => (from, Some(to), None),
        Some(Contingency::Node { from }) => (from, None, None),
        Some(Contingency::LateStart { from, end }) => (from, None, Some((Time::ZERO, end))),
    };
    let ((start, end), what) = (span.unzip(), failure.map_or("", <&str>::from));
    format!("{what},{from},{},{},{}", or_blank(to), or_blank(start), or_blank(end))
}

fn harm_cells(
    Harm { delivered, lost, beyond_any_router, late, delay_added_s, most_delay_added_s }: Harm,
) -> String {
    format!("{delivered},{lost},{beyond_any_router},{late},{delay_added_s},{most_delay_added_s}")
}

/// The figures of a run that gave no result are left empty.
fn effect_cells(Row { effect, error, scenario, .. }: &Row) -> String {
    let harm = if error.is_some() { ",,,,,".to_owned() } else { harm_cells(effect.total) };
    let run = if error.is_some() {
        "failed"
    } else if effect.skipped {
        "skipped"
    } else {
        "ran"
    };
    format!("{harm},{},{run},{}", effect.broken.join(" "), or_blank(scenario.as_ref()))
}

fn table(
    folder: &mut OutputFolder,
    name: &str,
    header: &str,
    mut rows: impl Iterator<Item = String>,
) -> io::Result<()> {
    let mut out = folder.create(name)?;
    writeln!(out, "{header}")?;
    rows.try_for_each(|row| writeln!(out, "{row}"))?;
    out.flush()
}

pub fn write(stress: &Stress, folder: &mut OutputFolder) -> io::Result<()> {
    let of_row = |row: &Row, position: usize| failure_cells(row.failures.get(position).copied());
    let ends =
        |flow: usize| format!("{flow},{},{}", stress.flows[flow].source, stress.flows[flow].destination);
    let mut harms = Vec::from_iter(
        stress
            .rows
            .iter()
            .flat_map(|row| row.effect.flows.iter().map(move |&(flow, harm)| (flow, harm, row))),
    );
    harms.sort_by(|a, b| {
        (a.0, a.1.delivered).cmp(&(b.0, b.1.delivered)).then(b.1.delay_added_s.total_cmp(&a.1.delay_added_s))
    });
    let harms = harms
        .into_iter()
        .map(|(flow, harm, row)| format!("{},{},{}", ends(flow), of_row(row, 0), harm_cells(harm)));
    table(folder, "flows.csv", &format!("flow,source,destination,{FAILURE},{HARM}"), harms)?;

    let need = |Need { node, usual, worst, worst_failure }: &Need| {
        let [capacity, worst_capacity] = [usual, worst].map(|it| it.hdtn_capacity());
        format!(
            "{node},{},{capacity},{},{worst_capacity},{}",
            usual.bytes,
            worst.bytes,
            failure_cells(*worst_failure)
        )
    };
    let header =
        format!("node,needed_bytes,hdtn_capacity_bytes,worst_bytes,worst_hdtn_capacity_bytes,{FAILURE}");
    table(folder, "storage.csv", &header, stress.storage.iter().map(need))?;

    let margin = |Margin { contact, late, short, step }: &Margin| {
        format!("{},{late},{short},{step}", failure_cells(Some(*contact)))
    };
    table(
        folder,
        "margins.csv",
        &format!("{FAILURE},late_s,short_s,step_s"),
        stress.margins.iter().map(margin),
    )?;

    if !stress.chances.is_empty() {
        let chance =
            |(flow, Chance { draws, met, chance, ci_low, ci_high, share_on_time }): (usize, &Chance)| {
                let deadline = or_blank(stress.flows[flow].deadline_s);
                format!(
                    "{},{deadline},{draws},{met},{},{ci_low},{ci_high},{}",
                    ends(flow),
                    or_blank(*chance),
                    or_blank(*share_on_time)
                )
            };
        let header = "flow,source,destination,deadline_s,draws,met,chance,ci_low,ci_high,share_on_time";
        table(folder, "chances.csv", header, stress.chances.iter().enumerate().map(chance))?;
    }
    if !stress.pairs.is_empty() {
        let header =
            format!("{FAILURE},other_{},{HARM},broken,run,scenario", FAILURE.replace(',', ",other_"));
        let pairs = stress
            .pairs
            .iter()
            .map(|row| format!("{},{},{}", of_row(row, 0), of_row(row, 1), effect_cells(row)));
        table(folder, "pairs.csv", &header, pairs)?;
    }
    let rows = stress.rows.iter().map(|row| format!("{},{}", of_row(row, 0), effect_cells(row)));
    table(folder, "stress.csv", &format!("{FAILURE},{HARM},broken,run,scenario"), rows)
}
