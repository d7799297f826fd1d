//! The lines of HDTN's log that tell what a node is doing.

use crate::units::NodeId;

pub enum LogLine<'a> {
    Version(&'a str),
    /// The router has read its plan.
    PlanRead,
    /// The router acts on the start or the end of a contact.
    ContactEdge,
    Route {
        destination: NodeId,
        next_hop: Option<NodeId>,
    },
    Link {
        outduct: usize,
        up: bool,
    },
    StorageFull,
}

impl<'a> LogLine<'a> {
    pub fn read(line: &'a str) -> Option<Self> {
        let word_after = |start: &str| line.split_once(start)?.1.split_whitespace().next();
        let number_after = |start| word_after(start)?.parse::<u64>().ok();
        if let Some(destination) = number_after("RouteUpdate event to Egress final dest:") {
            Some(Self::Route {
                destination: NodeId(destination),
                next_hop: number_after("next hop:").map(NodeId),
            })
        } else if let Some(outduct) = number_after("Event sent for outductArrayIndex=") {
            Some(Self::Link { outduct: outduct as usize, up: line.contains("LINK UP") })
        } else if line.contains("(time based) for source") {
            Some(Self::ContactEdge)
        } else if line.contains("Epoch Time") {
            Some(Self::PlanRead)
        } else if line.contains("out of storage space") {
            Some(Self::StorageFull)
        } else {
            word_after("This is HDTN version").map(Self::Version)
        }
    }
}
