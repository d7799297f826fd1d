//! The short summary of a run.

use std::fmt;

use super::{advice_lines, verdict_word, write_lines, write_rest};
use crate::check::prospect::Prospect;
use crate::check::totals::Latency;
use crate::plan::label;
use crate::report::wording::{counted, length, seconds};
use crate::report::{ProgramRow, Summary, Timing, Undelivered};

const GROUPS_SHOWN: usize = 8;
const MARKS_SHOWN: usize = 4;

pub struct RunReport<'a> {
    summary: &'a Summary,
    timing: &'a Timing,
    is_emulation: bool,
}

impl<'a> RunReport<'a> {
    pub fn new(summary: &'a Summary, timing: &'a Timing) -> Self {
        Self { summary, timing, is_emulation: false }
    }

    pub fn of_emulation(summary: &'a Summary, timing: &'a Timing) -> Self {
        Self { summary, timing, is_emulation: true }
    }
}

/// What no router could have delivered, apart from what this one lost.
fn shortfall_words(summary: &Summary) -> Option<String> {
    let (beyond, lost) = (summary.beyond_any_router, summary.undelivered_with_a_route());
    let parts = [
        (lost > 0).then(|| format!("{lost} had a route, and did not arrive")),
        (beyond > 0).then(|| format!("no router could have delivered the other {beyond}")),
    ];
    parts.into_iter().flatten().reduce(|lost, beyond| format!("{lost}; {beyond}"))
}

pub fn program_end(ProgramRow { exit_code, signal, .. }: &ProgramRow) -> String {
    let how = exit_code
        .map(|code| format!("exited with {code}"))
        .or(signal.map(|it| format!("died of signal {it}")));
    how.unwrap_or("did not exit when it was interrupted, and was killed".to_owned())
}

fn program_words(row @ ProgramRow { name, node, ended_s, .. }: &ProgramRow, summary: &Summary) -> String {
    let time = ended_s.map(|time| format!(" at {}", seconds(time))).unwrap_or_default();
    format!("{name:?} on node {} {}{time}", label(&summary.names, *node), program_end(row))
}

fn in_words(Latency { mean, p50, p95, max }: Latency) -> Option<[String; 4]> {
    Some([mean?, p50?, p95?, max?].map(seconds))
}

impl fmt::Display for RunReport<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { summary, timing, is_emulation } = self;
        let [subject, verb, process] = match is_emulation {
            true => ["nodes", "emulated", "node"],
            false if timing.router.starts_with("whole:") => ["nodes", "simulated", "node"],
            false => ["router", "simulated", "router"],
        };
        writeln!(f, "{subject:<10} {}", timing.router_title())?;
        let cached = match timing.routers_cached {
            0 => String::new(),
            count => format!(", and the cache answered for {count}"),
        };
        let (duration, started) = (length(summary.duration), counted(timing.routers_started as u64, process));
        let Timing { wall_s, router_cpu_s: cpu_s, speed, .. } = timing;
        writeln!(f, "{verb:<10} {duration} in {wall_s:.2} s; {started} used {cpu_s:.2} s of CPU{cached}")?;
        if timing.routes_on_demand {
            writeln!(f, "routes     found on demand, so routes.csv has only those that bundles asked for")?;
        }
        write_lines(f, "speed", speed.longest_words().filter(|_| !timing.router.starts_with("builtin:")))?;
        write_lines(f, "BEHIND", speed.behind_words())?;
        writeln!(
            f,
            "bundles    {}; {}",
            summary.bundles.words(),
            counted(summary.transmissions, "transmission")
        )?;
        if let Some([mean, p50, p95, max]) = in_words(summary.latency_s) {
            writeln!(f, "latency    mean {mean}, median {p50}, 95% {p95}, max {max}")?;
        }
        if summary.retransmissions > 0 {
            writeln!(f, "resent     {}", counted(summary.retransmissions, "retransmission"))?;
        }
        if let Some(linking) = &summary.linking_s
            && let Some([mean, p50, ..]) = in_words(linking.times)
        {
            let calls = counted(linking.count as u64, "call");
            writeln!(f, "linking    {calls} answered; mean {mean}, median {p50}")?;
        }
        if let Some(tcp) = summary.tcp {
            let (fast, timeouts) =
                (counted(tcp.fast_retransmits, "fast retransmit"), counted(tcp.timeouts, "timeout"));
            writeln!(f, "tcp        {fast}, {timeouts}, {}", counted(tcp.queue_drops, "queue drop"))?;
        }
        write_lines(f, "csma", summary.csma.map(|csma| counted(csma.collisions, "collision")))?;
        if let Some(sent) = summary.routing_messages {
            let (messages, bytes) = (counted(sent.transmissions, "message"), counted(sent.bytes, "byte"));
            writeln!(f, "routing    {messages}, {bytes} in all")?;
        }
        let marked = summary.statistics.as_ref().map_or(&[][..], |statistics| &statistics.marked);
        for it in marked.iter().take(MARKS_SHOWN) {
            writeln!(f, "load       {} reached {}% for {}", it.place, it.mark, seconds(it.seconds))?;
        }
        write_rest(f, marked.len(), MARKS_SHOWN, "summary.json in --out")?;
        if summary.loops > 0 {
            writeln!(f, "loops      {} came back to a node", counted(summary.loops, "bundle"))?;
        }
        write_lines(f, "shortfall", shortfall_words(summary))?;
        let mut groups: Vec<_> = summary.undelivered.iter().collect();
        groups.sort_by_key(|group| group.prospect != Some(Prospect::Deliverable));
        let (shown, rest) = groups.split_at(groups.len().min(GROUPS_SHOWN));
        for Undelivered { fate, count, node, destination, explanation, .. } in shown {
            let [node, destination] = [node, destination].map(|&node| label(&summary.names, node));
            writeln!(f, "{fate:<10} {count} at node {node} for {destination}: {explanation}")?;
        }
        let left_out: u64 = rest.iter().map(|group| group.count).sum();
        write_rest(f, left_out as usize, 0, "summary.json in --out")?;
        write_lines(f, "program", summary.programs.iter().map(|program| program_words(program, summary)))?;
        let faults =
            summary.node_faults.iter().map(|it| format!("{} {}: {}", it.count, it.kind.name(), it.message));
        write_lines(f, "fault", faults)?;
        write_lines(f, "why", summary.advice.iter().map(advice_lines))?;
        summary.expectations.iter().try_for_each(|it| write_lines(f, verdict_word(it.held), [it]))
    }
}
