//! Faults that only real nodes can be given: `[[kill]]`, and datagrams that are repeated or reordered.

use std::ops::Range;

use rand::RngExt;

use super::models::{Random, happens};
use super::{Change, NodeSettings, Scenario};
use crate::input::Problem;
use crate::input::field::{Field, Section};
use crate::input::keys::{Keys, Shape, chance, one_of, span, table, time, unread};
use crate::plan::Network;
use crate::units::Time;

/// A node that is started again has this long to get ready, and nothing reaches it meanwhile.
pub const START_UP: Time = Time::seconds(3);
const USUAL_DELAY: Time = Time(100_000_000);

table! {
    pub(super) struct KillKeys<'a> {
        node: Field<'a> = unread(Shape::Node.or_list()), "The node, a list of them, or all", required "name a node";
        time: Time = time(), "When it gets the signal", required "give the time at which it is killed";
        restart: Option<Time> = time(), "When it is started again; never by default";
        signal: Option<&'a str> = one_of(&["kill", "interrupt"]), "kill by default; interrupt is Ctrl-C";
    }

    /// What a link does to its datagrams, either way, other than losing them.
    #[derive(Clone, Copy, Debug, Default)]
    pub struct Disorder {
        repeat: f64 = chance(), "The chance that a datagram lands twice", or 0.0;
        reorder: f64 = chance(), "The chance that a datagram is held back", or 0.0;
        late_by: Option<Time> = span(), "The most by which either is late; 100 ms by default";
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Kill {
    pub time: Time,
    pub restart: Time,
    /// Whether the node is asked to exit, and not made to.
    pub is_gentle: bool,
}

impl Kill {
    /// When nothing can reach the node.
    pub fn absence(&self) -> Range<Time> {
        self.time..self.restart + START_UP
    }
}

impl Disorder {
    pub(super) fn checked(section: &Section) -> Result<Self, Problem> {
        let is_used = section.get("repeat").or(section.get("reorder")).is_some();
        section.only_if(is_used, &["late_by"], "`repeat` or `reorder`").and(Self::read(section))
    }

    pub fn repeats(&self) -> bool {
        self.repeat > 0.0
    }

    pub fn is_any(&self) -> bool {
        self.repeats() || self.reorder > 0.0
    }

    /// Draws how late a datagram lands, and how late its copy does if it has one.
    pub fn draw(&self, random: &mut Random) -> (Time, Option<Time>) {
        let most = self.late_by.unwrap_or(USUAL_DELAY).0;
        let mut delay = |chance| happens(chance, random).then(|| Time(random.random_range(1..=most)));
        let first = delay(self.reorder).unwrap_or_default();
        (first, delay(self.repeat).map(|more| first + more))
    }
}

pub(super) fn read_kills(
    sections: &[Section],
    network: &Network,
    duration: Time,
    nodes: &mut [NodeSettings],
) -> Result<(), Problem> {
    for section in sections {
        let KillKeys { node, time, restart, signal } = Keys::read(section)?;
        let kill =
            Kill { time, restart: restart.unwrap_or(Time::NEVER), is_gentle: signal == Some("interrupt") };
        let is_late = time.max(restart.unwrap_or_default()) >= duration;
        section.refuse_if(
            is_late,
            format!("the run ends at {duration} s, before this"),
            "set a longer `duration`",
        )?;
        section.refuse_if(
            kill.restart < time + Time::SECOND,
            "it is started again within a second",
            "give a later `restart`",
        )?;
        for node in node.nodes(network)? {
            let (kills, ours) = (&mut nodes[node].kills, kill.absence());
            let overlaps =
                kills.iter().map(Kill::absence).any(|it| it.start <= ours.end && ours.start <= it.end);
            let cause =
                format!("the node is then down already, or within the {START_UP} s in which it starts");
            section.refuse_if(overlaps, cause, "move one of its kills")?;
            kills.insert(kills.partition_point(|it| it.time < time), kill);
        }
    }
    Ok(())
}

impl NodeSettings {
    pub fn is_absent(&self, time: Time) -> bool {
        self.kills.iter().any(|kill| kill.absence().contains(&time))
    }

    /// How often it has been killed by `time`.
    pub fn lives_lost(&self, time: Time) -> usize {
        self.kills.partition_point(|kill| kill.time <= time)
    }
}

impl Scenario {
    pub fn has_kills(&self) -> bool {
        self.nodes.iter().any(|node| !node.kills.is_empty())
    }

    /// The changes that take out what `emulate` honours and no simulated node does.
    pub fn leaving_out_injected_faults(&self) -> Vec<Change> {
        let root = self.recipe.root();
        let links = root.member("link").map(|it| it.elements()).unwrap_or_default();
        let of_links = links
            .iter()
            .flat_map(|link| Disorder::keys().into_iter().filter_map(|key| link.member(key.name)));
        let others = [root.member("kill"), root.member("expect").and_then(|it| it.member("node_faults"))];
        of_links
            .chain(others.into_iter().flatten())
            .map(|field| Change::Key(field.key().to_owned(), None))
            .collect()
    }
}
