//! `statistics.csv` has each scope's totals, and `series.csv` the same for each interval.

use std::io::{self, Write};

use super::wording::or_blank;
use crate::check::statistics::{DROPS, Row, Scope, Statistics};
use crate::scenario::Scenario;

const COLUMNS: &str = "scope,flow,priority,node,peer,start_s,end_s,created,delivered,dropped,transmissions,\
    retransmissions,throughput_bps,utilisation,queue_mean,stored_mean_bytes,stored_peak_bytes,wait_mean_s,\
    delay_mean_s,load,mark";

fn scope_cells(scenario: &Scenario, scope: Scope) -> String {
    match scope {
        Scope::Total => "total,,,,".to_owned(),
        Scope::Priority(priority) => format!("priority,,{priority},,"),
        Scope::Flow(index) => {
            let (flow, nodes) = (&scenario.flows[index], &scenario.network.nodes);
            format!("flow,{index},{},{},{}", flow.priority, nodes[flow.from], nodes[flow.to])
        }
        Scope::Node(node) => format!("node,,,{node},"),
        Scope::Queue(node, priority) => format!("queue,,{priority},{node},"),
        Scope::Link(from, to) => format!("link,,,{from},{to}"),
    }
}

fn write_row(out: &mut impl Write, scope: &str, row: &Row) -> io::Result<()> {
    write!(out, "{scope},{},{}", row.start_s, row.end_s)?;
    let counts = [row.created, row.delivered, row.dropped, row.transmissions, row.retransmissions];
    counts.iter().try_for_each(|count| write!(out, ",{count}"))?;
    let peak = row.stored_peak_bytes.map(|bytes| bytes as f64);
    let usage = [Some(row.throughput_bps), row.utilisation, Some(row.queue_mean), row.stored_mean_bytes];
    let rest = [peak, row.wait_mean_s, row.delay_mean_s, row.load, row.mark.map(f64::from)];
    usage.into_iter().chain(rest).try_for_each(|figure| write!(out, ",{}", or_blank(figure)))?;
    DROPS.iter().try_for_each(|fate| write!(out, ",{}", row.dropped_by_reason[fate.name()]))?;
    writeln!(out)
}

pub fn write(
    scenario: &Scenario,
    statistics: &Statistics,
    [totals, series]: &mut [impl Write; 2],
) -> io::Result<()> {
    let header = DROPS.iter().fold(COLUMNS.to_owned(), |header, fate| header + ",dropped_" + fate.name());
    writeln!(totals, "{header}")?;
    writeln!(series, "{header}")?;
    for (scope, total) in statistics.totals() {
        let cells = scope_cells(scenario, scope);
        write_row(totals, &cells, &total)?;
        statistics.over_time(scope).try_for_each(|row| write_row(series, &cells, &row))?;
    }
    totals.flush()?;
    series.flush()
}
