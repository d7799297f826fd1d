//! The events of a history as rows of CSV.

use super::wording::or_blank;
use crate::scenario::models::convergence::Incident;
use crate::sim::history::{Departure, Event, Hop, Obstacle};
use crate::sim::router::Action;
use crate::units::Time;

pub const HEADER: &str = "time_s,event,bundle,node,peer,until_s,detail";

fn why_name(why: Departure) -> &'static str {
    match why {
        Departure::Fate(fate) => fate.name(),
        Departure::Released => "released",
        Departure::TimedOut => "timed_out",
        Departure::Duplicate => "duplicate",
        Departure::Abandoned => "abandoned",
    }
}

pub fn row(event: &Event) -> String {
    match *event {
        Event::Created { time, bundle, source, destination, size, flow } => {
            format!("{time},created,{bundle},{source},{destination},,size={size} flow={flow}")
        }
        Event::Sent(Hop { time, bundle, from, to, length, owlt, cargo, stay, is_lost }) => {
            let (size, form, lost) = (cargo.size, cargo.form.name(), if is_lost { " lost" } else { "" });
            let detail = format!("owlt={owlt} size={size} form={form} waited={}{lost}", stay.length);
            format!("{time},sent,{bundle},{from},{to},{},{detail}", time + length)
        }
        Event::CutOff { time, bundle, from, to, length } => {
            format!("{time},cut_off,{bundle},{from},{to},{},", time + length)
        }
        Event::Repeated { hop: Hop { time, bundle, from, to, length, .. }, times, period } => {
            let until = time + length + Time(period.0.saturating_mul(times));
            format!("{},repeated,{bundle},{from},{to},{until},times={times} period={period}", time + period)
        }
        Event::Ended { time, bundle, node, fate, .. } => {
            let peer = or_blank(fate.obstacle().and_then(Obstacle::next_hop));
            let reason = or_blank(fate.obstacle().map(|obstacle| format!("reason={}", obstacle.name())));
            format!("{time},{},{bundle},{node},{peer},,{reason}", fate.name())
        }
        Event::Route { time, node, destination, next_hop } => {
            format!("{time},route,,{node},{},,destination={destination}", or_blank(next_hop))
        }
        Event::Hold { time, node, neighbour, held } => {
            format!("{time},{},,{node},{neighbour},,", if held { "link_held" } else { "link_released" })
        }
        Event::Left { time, bundle, node, cargo, stay, why } => {
            let (size, form, why) = (cargo.size, cargo.form.name(), why_name(why));
            format!("{time},left,{bundle},{node},,,why={why} size={size} form={form} stayed={}", stay.length)
        }
        Event::Frames { time, from, to, length, bytes, frames, repeats } => {
            let name = if frames == 0 { "acknowledgement" } else { "frames" };
            let until = time + length;
            format!("{time},{name},,{from},{to},{until},bytes={bytes} frames={frames} repeats={repeats}")
        }
        Event::Linked { time, from, to, length } => format!("{time},linked,,{from},{to},{},", time + length),
        Event::Directed { time, bundle, node, action } => {
            let (name, peer) = match action {
                Action::Hold => ("hold", None),
                Action::Forward(next_hop) => ("forward", Some(next_hop)),
                Action::Flood => ("flood", None),
                Action::Spray => ("spray", None),
                Action::Drop => ("drop", None),
            };
            format!("{time},directed,{bundle},{node},{},,action={name}", or_blank(peer))
        }
        Event::NeighbourFull { time, node, neighbour } => {
            format!("{time},neighbour_full,,{node},{neighbour},,")
        }
        Event::Streamed { time, bundle, from, to, length, size } => {
            format!("{time},streamed,{bundle},{from},{to},{},size={size}", time + length)
        }
        Event::Incident { time, from, to, incident } => {
            let name = match incident {
                Incident::Collision => "collision",
                Incident::FastRetransmit => "fast_retransmit",
                Incident::Timeout => "tcp_timeout",
                Incident::QueueDrop => "queue_drop",
            };
            format!("{time},{name},,{from},{to},,")
        }
        Event::RoutingMessage { time, from, to, length, bytes } => {
            format!("{time},routing_message,,{from},{to},{},bytes={bytes}", time + length)
        }
        Event::Disk { time, bundle, node, cargo, is_freed, .. } => {
            let name = if is_freed { "freed" } else { "stored" };
            format!("{time},{name},{bundle},{node},,,size={} form={}", cargo.size, cargo.form.name())
        }
        Event::Resent { time, bundle, node, cargo } => {
            format!("{time},resent,{bundle},{node},,,form={}", cargo.form.name())
        }
        Event::RepeatedFrame { time, from, to, length, times, period } => {
            let until = time + length + Time(period.0.saturating_mul(times));
            format!("{},repeated_frame,,{from},{to},{until},times={times} period={period}", time + period)
        }
    }
}
