//! The unit of each of a run's metrics, by the field that holds it.

use super::summary::{Linking, Overview, Summary};
use crate::check::statistics::Row;
use crate::check::totals::{MessageCounts, TcpCounts};
use crate::units::Unit::{self, *};

/// Gives each type a function from the steps of a metric's name to its unit. Every field must be listed, before or
/// after the `;`, so a new one does not compile until it has a unit or is known to be no metric.
macro_rules! units {
    ($($function:ident: $type:ident { $($field:ident $(as $name:literal)?: $unit:expr),*; $($other:ident),* })*) => {$(
        fn $function(steps: &[&str]) -> Option<Unit> {
            let _ = |$type { $($field: _,)* $($other: _,)* }: $type| ();
            let (&first, rest) = steps.split_first()?;
            $(if first == [$($name,)? stringify!($field)][0] { return $unit(rest); })*
            None
        }
    )*};
}

/// For a number, or a table of numbers of one kind.
fn all(unit: Unit) -> impl Fn(&[&str]) -> Option<Unit> {
    move |_| Some(unit)
}

fn of_a_priority(steps: &[&str]) -> Option<Unit> {
    of_row(steps.get(1..)?)
}

fn of_linking(steps: &[&str]) -> Option<Unit> {
    // Its times lie beside its count.
    let _ = |Linking { count: _, times: _ }: Linking| ();
    Some(if steps == ["count"] { Calls } else { Seconds })
}

units! {
    of_summary: Summary {
        duration as "duration_s": all(Seconds), bundles: all(Bundles), undeliverable: all(Bundles),
        beyond_any_router: all(Bundles), transmissions: all(Transmissions), retransmissions: all(Transmissions),
        bytes: all(Bytes), dropped_by_reason: all(Bundles), loops: all(Bundles), mean_hops: all(Hops),
        latency_s: all(Seconds), linking_s: of_linking, tcp: of_tcp, csma: all(Times),
        routing_messages: of_messages, statistics: of_overview;
        format_version, seed, flows, undelivered, advice, expectations, programs, node_faults, names
    }
    of_tcp: TcpCounts { fast_retransmits: all(Times), timeouts: all(Times), queue_drops: all(Packets); }
    of_messages: MessageCounts { transmissions: all(Messages), bytes: all(Bytes); }
    of_overview: Overview { total: of_row, priorities: of_a_priority; marked }
    of_row: Row {
        start_s: all(Seconds), end_s: all(Seconds), created: all(Bundles), delivered: all(Bundles),
        dropped: all(Bundles), transmissions: all(Transmissions), retransmissions: all(Transmissions),
        throughput_bps: all(BitsPerSecond), utilisation: all(Share), queue_mean: all(Bundles),
        stored_mean_bytes: all(Bytes), stored_peak_bytes: all(Bytes), wait_mean_s: all(Seconds),
        delay_mean_s: all(Seconds), load: all(Share), mark: all(Percent), dropped_by_reason: all(Bundles);
        active
    }
}

fn unit_of(metric: &str) -> Option<Unit> {
    let steps = Vec::from_iter(metric.split('.'));
    match steps[0] {
        // A node's name may have any steps, and the row's column comes after it.
        "node" | "link" | "flow" => (2..steps.len()).rev().find_map(|start| of_row(&steps[start..])),
        _ => of_summary(&steps),
    }
}

/// The unit of a metric, or of one divided by another. It is empty if that is not known.
pub fn metric_unit(metric: &str) -> String {
    let quotient = metric.split_once('/').and_then(|(above, below)| unit_of(above).zip(unit_of(below)));
    match quotient {
        Some((above, below)) if above == below => "ratio".to_owned(),
        Some((above, Seconds)) if !above.name().contains('/') => format!("{}/s", above.name()),
        Some((above, below)) => format!("{} ÷ {}", above.name(), below.name()),
        None => unit_of(metric).map(Unit::name).unwrap_or_default().to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_that_of_the_field() {
        for (metric, unit) in [
            ("bytes.delivered/duration_s", "bytes/s"),
            ("bundles.delivered/bundles.created", "ratio"),
            ("bytes.delivered/transmissions", "bytes ÷ transmissions"),
            ("tcp.timeouts", "times"),
            ("linking_s.count", "calls"),
            ("linking_s.p50", "seconds"),
            ("routing_messages.transmissions", "messages"),
            ("statistics.priorities.2.throughput_bps", "bit/s"),
            ("node.load.bytes_s.dropped_by_reason.expired", "bundles"),
            ("link.1.2.utilisation", "share"),
            ("of_a_later_release", ""),
        ] {
            assert_eq!(metric_unit(metric), unit, "{metric}");
        }
    }
}
