//! A bundle's fate in words.

use crate::check::prospect::Prospect;
use crate::plan::Network;
use crate::sim::history::{Fate, Obstacle};

/// Why bundles were lost, in words that do not blame the router for what no router could have done.
pub fn explain_loss(fate: Fate, prospect: Prospect, network: &Network) -> String {
    let hopeless = match prospect {
        Prospect::Deliverable => return explain(fate, network),
        Prospect::NoRouteInPlan => "when they were created, the plan had no route left for them",
        Prospect::CutOffByOutages => "outages or missed contacts cut every route that the plan had for them",
        Prospect::TooLate => "no route arrives before their lifetime or the run ends",
        Prospect::RoundedAway => {
            "their last route was lost in rounding the plan to whole seconds for the router"
        }
        Prospect::BarredByPolicy => "their policy bars every route that the plan had for them",
    };
    match fate.obstacle() {
        Some(Obstacle::NoRoute | Obstacle::NotANeighbour(_) | Obstacle::HeldDown(_)) => hopeless.to_owned(),
        _ => format!("{}; {hopeless}", explain(fate, network)),
    }
}

pub fn explain(fate: Fate, network: &Network) -> String {
    let words = match fate {
        Fate::Delivered => "delivered",
        Fate::Expired => "its lifetime ran out",
        Fate::StorageFull => "the node's storage was full",
        Fate::Lost => "lost in transmission",
        Fate::PushedOut => "pushed out of full storage by another bundle",
        Fate::EarlyDrop => "dropped early, as the node's storage was filling",
        Fate::NodeDown => "the node was down when it landed",
        Fate::NoAnswer => "no HF link could be made in time, or the shared channel stayed busy",
        Fate::AfterContact => "the outduct sent it when there was no contact",
        Fate::Oversized => "larger than the node or a UDP datagram takes",
        Fate::HopLimit => "it reached its hop limit",
        Fate::InductFull => "the induct's buffer was full",
        Fate::TakenForRepeat => "the node still had it in custody, so it accepted it again and discarded it",
        Fate::Discarded => "the router gave it up",
        Fate::Pending(obstacle) => return explain_obstacle(obstacle, network),
    };
    words.to_owned()
}

fn explain_obstacle(obstacle: Obstacle, network: &Network) -> String {
    let hop = obstacle.next_hop().map(|hop| network.label(hop)).unwrap_or_default();
    match obstacle {
        Obstacle::NoRoute => "the router gave no route".into(),
        Obstacle::NotANeighbour(_) => format!("the router's next hop, {hop}, is no neighbour"),
        Obstacle::NoContact(_) => format!("routed to {hop}, but no contact to it came"),
        Obstacle::HeldDown(_) => format!("the router held the link to {hop} down while the plan had it up"),
        Obstacle::Outage(_) => format!("an outage held the link to {hop} down"),
        Obstacle::NoReturnLink(_) => {
            format!("the link back from {hop} was down, so nothing could be acknowledged")
        }
        Obstacle::NoHandshake(_) => {
            format!(
                "TCP's handshake with {hop} cannot finish within the contact, which is shorter than a round trip"
            )
        }
        Obstacle::TooLarge(_) => format!("too large: it fits no contact to {hop}"),
        Obstacle::NoRoom(_) => {
            format!("no room on the link to {hop} before the contact or the route ended")
        }
        Obstacle::Queued(_) => format!("still queued for the link to {hop} when the run ended"),
        Obstacle::InTransit(_) => format!("on its way to {hop} when the run ended"),
        Obstacle::Unacknowledged(_) => format!("sent to {hop}, and still waiting for a custody signal"),
        Obstacle::NotSeenAgain => {
            "it never left the node, which may have discarded it and does not say so".into()
        }
        Obstacle::Barred(_) => {
            format!("its route leads to {hop}, and no contact to it is left of a type that it may use")
        }
        Obstacle::NeverMet => "no copy of it met its destination".into(),
        Obstacle::Circling => "circling in a routing loop when the run ended".into(),
    }
}
