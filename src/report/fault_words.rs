//! A routing fault in sentences that need no manual, and what a user of HDTN can do about it.

use super::wording::{grouped, length, moment};
use crate::check::cause::Cause;
use crate::check::fault::{Example, ExtraHops, RoutingFault};
use crate::check::walk::WalkEnd;
use crate::hdtn::Algorithm;
use crate::scenario::finding_kind::FindingKind;
use crate::units::{NodeId, Time};

pub fn arrows(path: &[NodeId]) -> String {
    path.iter().map(NodeId::to_string).collect::<Vec<_>>().join(" → ")
}

fn rate(bps: u64) -> String {
    if bps == 0 { "an unlimited rate".to_owned() } else { format!("{} bit/s", grouped(bps)) }
}

/// What the router did, what it cost, and what was possible.
pub fn sentence(fault: &RoutingFault) -> String {
    match fault.kind {
        FindingKind::MemoryLeak => {
            format!("The router of node {} keeps taking memory as events repeat.", fault.node)
        }
        FindingKind::FileLeak => {
            format!("The router of node {} keeps opening files as events repeat.", fault.node)
        }
        kind if kind.is_of_link() => of_link(fault),
        _ => of_route(fault),
    }
}

/// What a whole node does that has a fault of this kind.
pub fn headline_of_node(kind: FindingKind) -> &'static str {
    match kind {
        FindingKind::Crash => "A node crashes",
        FindingKind::Deadlock => "A node deadlocks or spins",
        FindingKind::Changed => "A node changes a bundle",
        FindingKind::Lost => "A node loses a bundle for no cause",
        FindingKind::LostInRestart => "A stored bundle does not survive a restart",
        FindingKind::Stalled => "A node leaves a link idle while bundles wait for it",
        FindingKind::Duplicated => "A node sends a bundle twice for no cause",
        FindingKind::Misrouted => "A node sends a bundle where its router has not routed it",
        FindingKind::MemoryLeak => "A node keeps taking memory",
        FindingKind::FileLeak => "A node keeps opening files",
        FindingKind::AfterContact => "A node sends when its link has no contact",
        FindingKind::TooFast => "A node sends faster than its contact's rate",
        FindingKind::OutOfOrder => "A node sends bundles out of their order of priority and expiry",
        FindingKind::ExpiredKept => "A node sends a bundle that its policy has it delete",
        _ => "A node's router is at fault",
    }
}

fn of_link(RoutingFault { cause, node, destination, span, rates, kind, .. }: &RoutingFault) -> String {
    let when = match span.end {
        Time::NEVER => format!("From {} on", moment(span.start)),
        end => format!("From {} to {}", moment(span.start), moment(end)),
    };
    let link = format!("its link to node {destination}");
    let up = |fact, harm| format!("has {link} up though {fact}, so {harm}");
    let dead = "a real node sends into a dead link";
    let what = match (rates, kind, cause) {
        (Some(rates), ..) => {
            let [told, planned] = [rates.told_bps, rates.planned_bps].map(rate);
            format!("tells egress to send on {link} at {told}, where the plan has {planned}")
        }
        (_, _, Cause::ContactStartNotTold) => {
            format!("has {link} up, but has not told egress of the contact, so egress does not have its rate")
        }
        (_, FindingKind::EgressMisinformed, _) => {
            format!("has not told egress that the contact on {link} is over, so an LTP outduct keeps pinging")
        }
        (_, _, Cause::UpToFullNeighbour) => {
            up("that node has reported full storage", "bundles go where there is no room")
        }
        (_, _, Cause::UpDuringOutage) => up("it was told that the link is down", dead),
        _ => up("the plan has no contact", dead),
    };
    format!("{when}, node {node} {what}.")
}

fn of_route(fault: &RoutingFault) -> String {
    let RoutingFault { node, destination, example, kind, .. } = fault;
    let (path, last) = (arrows(&example.path), example.path.last().unwrap_or(node));
    let bundles = format!("bundles for node {destination}");
    let choice = match (fault.held_link, fault.next_hop, kind) {
        (_, _, FindingKind::Loop) => format!("sends {bundles} into a loop: {path}"),
        (Some(neighbour), ..) => {
            format!("needs its link to node {neighbour} for {bundles}, but holds it down during a contact")
        }
        (_, Some(hop), FindingKind::NotANeighbour) => {
            format!("routes {bundles} to node {hop}, to which it has no link")
        }
        (_, Some(hop), _) => format!("routes {bundles} to node {hop}"),
        (_, None, _) => format!("has no route for {bundles}"),
    };
    let by = if *kind == FindingKind::Loop { String::new() } else { format!(" by {path}") };
    let cost = match (example.end, &example.path[..]) {
        (WalkEnd::Delivered(arrival), _) if arrival < example.best_arrival => {
            format!("arrives at {}{by}, but only by way of a neighbour that counts as full", moment(arrival))
        }
        (WalkEnd::Unfollowed(Time::NEVER), _) => format!("goes {path} and can no longer arrive"),
        (WalkEnd::Delivered(arrival), _) => {
            format!("arrives at {}{by}, {} late", moment(arrival), length(example.delay()))
        }
        (WalkEnd::Unfollowed(arrival), _) => format!("can then arrive no sooner than {}", moment(arrival)),
        (WalkEnd::Stranded, [_]) => "never leaves".to_owned(),
        (WalkEnd::Stranded, _) if *kind == FindingKind::Loop => format!("is stranded at node {last}"),
        (WalkEnd::Stranded, _) => format!("goes {path} and is stranded at node {last}"),
        (WalkEnd::Circling, _) if *kind == FindingKind::Loop => "circles until a route changes".to_owned(),
        (WalkEnd::Circling, _) => format!("goes {path} and keeps circling"),
    };
    let possible = match example.best_arrival {
        Time::NEVER => "No route is left for it, so it should have stayed where it was".to_owned(),
        best => format!("It could have arrived at {} by {}", moment(best), arrows(&example.best_path)),
    };
    format!("At {}, node {node} {choice}. Such a bundle {cost}. {possible}.", moment(example.time))
}

pub fn of_extra_hops(ExtraHops(Example { time, path, best_path, .. }): &ExtraHops) -> String {
    let ([taken, fewest], [way, best]) =
        ([path, best_path].map(|it| it.len() - 1), [path, best_path].map(|it| arrows(it)));
    let arrives = if fewest == 1 { "arrives" } else { "arrive" };
    let time = moment(*time);
    format!("At {time}, a bundle takes {taken} hops ({way}) where {fewest} ({best}) {arrives} as early.")
}

/// The remedy for a fault that HDTN's releases are known to have with this algorithm.
pub fn hdtn_remedy(cause: Cause, algorithm: Algorithm) -> Option<&'static str> {
    Some(match cause {
        Cause::OverlappingContacts | Cause::TouchingContacts | Cause::EmptyContact => {
            "HDTN acts on each entry's start and end in turn; `dtn-cosim plan repair PLAN --router SPEC` writes the same links in a way that it follows, as does `plan convert --mend`"
        }
        Cause::DecimalTime => {
            "HDTN reads a decimal time as 0; `dtn-cosim plan convert PLAN --to hdtn` writes whole seconds"
        }
        Cause::MissedNeighbour
        | Cause::MissedRoute
        | Cause::EndedContact
        | Cause::WorseChoice
        | Cause::NoWayLeft
            if algorithm == Algorithm::Cmr =>
        {
            "HDTN's CMR is known to miss routes and to use contacts that have ended; try CGR, with :cgr after the router's path"
        }
        Cause::StaleRoute => {
            "HDTN computes routes only when one of the node's own links changes; `dtn-cosim plan repair PLAN --router SPEC` will split the contact to its next hop where the route lapses"
        }
        Cause::TiedRoutes => {
            "HDTN breaks ties in arrival time without regard to hops; `dtn-cosim plan repair PLAN --router SPEC` looks for a split that breaks the tie; failing that, take one direction of the loop out of the plan"
        }
        _ => return None,
    })
}
