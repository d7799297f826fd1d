//! Estimates as text.

use std::fmt;

use crate::job::estimate::Estimates;
use crate::job::estimate::calls::{Blocking, Calls, LinkLoad};
use crate::job::estimate::flow::{Bound, BoundAlone};
use crate::report::terminal::{write_lines, write_rest, write_table};
use crate::report::wording::{counted, moment, span};
use crate::units::confidence::Estimate;

const ROWS_SHOWN: usize = 8;

fn percent(share: f64) -> String {
    format!("{:.3}%", 100.0 * share)
}

fn with_interval(estimate: &Estimate) -> String {
    match (estimate.mean, estimate.ci_low.zip(estimate.ci_high)) {
        (Some(mean), Some((low, high))) => {
            format!("{} ± {}", percent(mean), percent((mean - low).max(high - mean)))
        }
        (mean, _) => mean.map_or("-".to_owned(), percent),
    }
}

fn write_bound(f: &mut fmt::Formatter<'_>, bound: &Bound) -> fmt::Result {
    let (most, all) = (bound.bound_bytes, bound.created_bytes);
    writeln!(f, "bound      no router delivers more than {most} of the {all} bytes created")?;
    if bound.exact {
        writeln!(f, "exact      a perfect router reaches this bound if bundles may be fragmented")?;
    }
    write_lines(f, "loose", &bound.loose_because)?;
    if bound.destinations.len() > 1 {
        for BoundAlone { node, bound_bytes, created_bytes } in bound.destinations.iter().take(ROWS_SHOWN) {
            writeln!(f, "alone      node {node} could get {bound_bytes} of its {created_bytes} bytes")?;
        }
        write_rest(f, bound.destinations.len(), ROWS_SHOWN, "--json")?;
    }
    for it in bound.bottlenecks.iter().take(ROWS_SHOWN) {
        let what = it.to.map_or(format!("the storage of node {}", it.node), |to| {
            format!("the contact from {} to {to}", it.node)
        });
        let when =
            if it.start == it.end { format!("at {}", moment(it.start)) } else { span(it.start, it.end) };
        let whose = it.destination.map(|node| format!(" for node {node}")).unwrap_or_default();
        writeln!(f, "bottleneck {what}, {when}: {} bytes{whose}", it.bytes)?;
    }
    if bound.bottlenecks.is_empty() && bound.bound_bytes < bound.created_bytes {
        writeln!(f, "bottleneck none: for the rest, no contacts lead to the destination in time")?;
    }
    write_rest(f, bound.bottlenecks.len(), ROWS_SHOWN, "--json")
}

fn write_blocking(f: &mut fmt::Formatter<'_>, blocking: &Blocking) -> fmt::Result {
    let settled = if blocking.converged { "settled" } else { "DID NOT SETTLE" };
    let (overall, rounds) = (percent(blocking.overall), counted(blocking.rounds as u64, "round"));
    let method = format!("with {} routing; the fixed point {settled} in {rounds}", blocking.routing);
    writeln!(f, "blocking   {overall} of all calls, {method}")?;
    if let Some(&LinkLoad { from, to, utilisation, .. }) = blocking.links.first() {
        writeln!(f, "fullest    the link from {from} to {to}, at {}", percent(utilisation))?;
    }
    if let Some(it) = &blocking.simulation {
        writeln!(f, "simulated  {} of {} calls", with_interval(&it.overall), it.calls)?;
        let [mean, largest] = [it.mean_error, it.largest_error].map(|error| 100.0 * error);
        writeln!(f, "error      {mean:.3} points for the average kind of call, and at most {largest:.3}")?;
        writeln!(f, "time       {:.6} s, against {:.3} s to simulate", it.fixed_point_s, it.simulation_s)?;
    }
    let mut worst: Vec<&Calls> = blocking.calls.iter().collect();
    worst.sort_by(|a, b| b.blocking.total_cmp(&a.blocking));
    let last = if blocking.simulation.is_some() { "simulated" } else { "" };
    let mut rows = vec![["from", "to", "bit/s", "erlangs", "blocked", last].map(String::from).to_vec()];
    rows.extend(worst.iter().take(ROWS_SHOWN).map(|it| {
        let simulated = it.simulated.as_ref().map(with_interval).unwrap_or_default();
        let cells: [&dyn fmt::Display; 6] =
            [&it.from, &it.to, &it.rate_bps, &it.erlangs, &percent(it.blocking), &simulated];
        cells.map(|cell| cell.to_string()).to_vec()
    }));
    writeln!(f)?;
    write_table(f, &rows, 0)?;
    write_rest(f, worst.len(), ROWS_SHOWN, "--json")
}

impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.flow.iter().try_for_each(|bound| write_bound(f, bound))?;
        self.blocking.iter().try_for_each(|blocking| write_blocking(f, blocking))
    }
}
