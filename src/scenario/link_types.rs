//! `link_types`: parallel links of different types between two nodes, and traffic that is tied to some types.
//!
//! Routers and judges know only one link for each pair. Where that has several types, each type is a *lane*: a
//! further link that only the simulator's transmitters use, with an index after those of the network.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::nodes::NO_NODES;
use super::{LinkSettings, Scenario};
use crate::input::field::{Field, Section};
use crate::input::keys::{Shape, ValueForm, table, unread};
use crate::input::{Problem, excerpt};
use crate::plan::{Contact, ContactPlan, Link, LinkIndex, Network, NodeIndex, Timeline};
use crate::units::{NodeId, Time};

/// A position among a scenario's policies. The first bars nothing.
pub type PolicyIndex = u16;

table! {
    /// One rule of a `policy` in `[[traffic]]`.
    pub(super) struct PolicyRule<'a> {
        node: Field<'a> = unread(Shape::Node.or_list()), "Where it applies", required NO_NODES;
        link_types: (Vec<&'a str>, Field<'a>) = ValueForm::new(Shape::Text, Field::text).or_list().placed(),
            "The types that it may use there", required "list the types that it may use";
    }
}

#[derive(Debug, Default)]
pub struct LinkTypes {
    lanes: Vec<(Link, LinkSettings)>,
    /// The lanes of each link of the network; empty if the scenario has no types.
    lanes_of: Vec<Range<LinkIndex>>,
    /// The type of each link, and then of each lane. A link that has lanes has no type of its own.
    names: Vec<String>,
    /// The links and lanes that each policy but the first bars.
    barred: Vec<BTreeSet<LinkIndex>>,
}

impl LinkTypes {
    pub(super) fn read(
        field: &Field,
        plan: &ContactPlan,
        links: &[LinkSettings],
        has_others: bool,
    ) -> Result<Self, Problem> {
        let remedy = "give the plan as CSV, with a column link_type";
        field.refuse_if(plan.link_types.is_empty(), "no contact of the plan has a type", remedy)?;
        let cause = "uploaded and unplanned contacts have no types";
        field.refuse_if(has_others, cause, "leave out one or the other")?;
        let (network, mut by_type) = (&plan.network, vec![BTreeMap::<_, Vec<Contact>>::new(); links.len()]);
        for (contact, name) in plan.typed_contacts() {
            let link = network.link_between(contact.from, contact.to);
            link.into_iter().for_each(|link| by_type[link].entry(name).or_default().push(*contact));
        }
        let only_name = |types: &BTreeMap<&str, _>| {
            types.keys().next().filter(|_| types.len() == 1).copied().unwrap_or_default().to_owned()
        };
        let mut types = Self { names: by_type.iter().map(only_name).collect(), ..Self::default() };
        for (link, contacts) in by_type.into_iter().enumerate() {
            let (first, &Link { from, to, .. }) = (types.names.len(), &network.links[link]);
            if contacts.len() == 1 {
                types.lanes_of.push(link..link + 1);
                continue;
            }
            let has_layer = |link: LinkIndex| links[link].models.layer.is_some();
            if has_layer(link) || network.way_back(link).is_some_and(has_layer) {
                let node = network.label(network.nodes[from]);
                let cause =
                    format!("ARQ, TCP, CSMA and HF radio cannot use the parallel links of node {node}");
                return Err(field.problem(cause, "take them off that pair, in both directions"));
            }
            types.lanes_of.push(first..first + contacts.len());
            for (name, contacts) in contacts {
                types.names.push(name.to_owned());
                types.lanes.push((Link { from, to, timeline: Timeline::of(contacts) }, links[link].clone()));
            }
        }
        Ok(types)
    }

    /// Adds the policy of one `[[traffic]]`, and gives its index.
    pub(super) fn read_policy(
        &mut self,
        traffic: &Section,
        rules: Vec<PolicyRule>,
        network: &Network,
        warnings: &mut Vec<Problem>,
    ) -> Result<PolicyIndex, Problem> {
        traffic.only_if(self.are_used(), &["policy"], "link_types = true")?;
        let mut barred = BTreeSet::new();
        for PolicyRule { node, link_types: (allowed, field) } in rules {
            let is_known = |name: &&str| !self.lacks(name);
            for name in allowed.iter().filter(|name| !is_known(name) && allowed.iter().any(is_known)) {
                let cause = format!("no link has the type `{}`", excerpt(name));
                warnings.push(field.problem(cause, "correct or remove it"));
            }
            for node in node.nodes(network)? {
                let lanes = || network.outgoing(node).flat_map(|link| self.lanes_of[link].clone());
                barred.extend(lanes().filter(|&lane| !allowed.contains(&&*self.names[lane])));
                let own: BTreeSet<_> = lanes().map(|lane| &*self.names[lane]).collect();
                if own.is_empty() || lanes().any(|lane| !barred.contains(&lane)) {
                    continue;
                }
                let (node, names) = (network.label(network.nodes[node]), excerpt(&allowed.join(", ")));
                let (cause, remedy) = if allowed.iter().any(|name| own.contains(name)) {
                    (format!("no type is in all the rules for node {node}"), "give each node one rule".into())
                } else {
                    let types = Vec::from_iter(own).join(", ");
                    (format!("node {node} has no link of type `{names}`"), format!("its types are {types}"))
                };
                warnings.push(field.problem(format!("{cause}, so this traffic never leaves it"), remedy));
            }
        }
        if barred.is_empty() {
            return Ok(0);
        }
        let position = self.barred.iter().position(|known| *known == barred).unwrap_or_else(|| {
            self.barred.push(barred);
            self.barred.len() - 1
        });
        let too_many = |_| traffic.problem("there are too many different policies", "use fewer");
        (position + 1).try_into().map_err(too_many)
    }

    pub fn are_used(&self) -> bool {
        !self.lanes_of.is_empty()
    }

    pub fn has_policies(&self) -> bool {
        !self.barred.is_empty()
    }

    pub(super) fn lacks(&self, name: &str) -> bool {
        self.are_used() && !self.names.iter().any(|known| known == name)
    }

    /// The type of a link or a lane; `None` if the scenario has no types.
    pub(super) fn name(&self, lane: LinkIndex) -> Option<&str> {
        self.names.get(lane).map(String::as_str)
    }
}

impl Scenario {
    /// What carries a link's bundles: its lanes, or else the link itself.
    pub fn lanes_of(&self, link: LinkIndex) -> Range<LinkIndex> {
        self.link_types.lanes_of.get(link).cloned().unwrap_or(link..link + 1)
    }

    pub fn lanes_from(&self, node: NodeIndex) -> impl Iterator<Item = LinkIndex> {
        self.network.outgoing(node).flat_map(|link| self.lanes_of(link))
    }

    pub fn links_and_lanes(&self) -> Range<LinkIndex> {
        0..self.links.len() + self.link_types.lanes.len()
    }

    /// A link of the network, or a lane.
    pub fn lane(&self, lane: LinkIndex) -> &Link {
        self.network.links.get(lane).unwrap_or_else(|| &self.link_types.lanes[lane - self.links.len()].0)
    }

    pub fn lane_settings(&self, lane: LinkIndex) -> &LinkSettings {
        self.links.get(lane).unwrap_or_else(|| &self.link_types.lanes[lane - self.links.len()].1)
    }

    pub(super) fn lane_settings_mut(&mut self, lane: LinkIndex) -> &mut LinkSettings {
        match lane.checked_sub(self.links.len()) {
            Some(position) => &mut self.link_types.lanes[position].1,
            None => &mut self.links[lane],
        }
    }

    pub fn far_end(&self, lane: LinkIndex) -> NodeId {
        self.network.nodes[self.lane(lane).to]
    }

    /// The link of the network that a lane belongs to.
    pub fn link_of(&self, lane: LinkIndex) -> LinkIndex {
        let parent = || self.network.link_to(self.lane(lane).from, self.far_end(lane)).unwrap_or(lane);
        if lane < self.links.len() { lane } else { parent() }
    }

    /// A lane's position among those of its link.
    pub fn lane_number(&self, lane: LinkIndex) -> usize {
        lane.saturating_sub(self.lanes_of(self.link_of(lane)).start)
    }

    pub fn may_use(&self, policy: PolicyIndex, lane: LinkIndex) -> bool {
        policy == 0 || !self.link_types.barred[usize::from(policy) - 1].contains(&lane)
    }

    /// The types of a node's links that the policy bars, in order.
    pub fn barred_types(&self, policy: PolicyIndex, node: NodeIndex) -> Vec<String> {
        if policy == 0 {
            return Vec::new();
        }
        let barred = self.lanes_from(node).filter(|&lane| !self.may_use(policy, lane));
        BTreeSet::from_iter(barred.map(|lane| &self.link_types.names[lane])).into_iter().cloned().collect()
    }

    /// When a link is up by a type that the policy allows.
    pub fn allowed_timeline(&self, policy: PolicyIndex, link: LinkIndex) -> Cow<'_, Timeline> {
        if self.lanes_of(link).all(|lane| self.may_use(policy, lane)) {
            return Cow::Borrowed(&self.network.links[link].timeline);
        }
        let allowed = self.lanes_of(link).filter(|&lane| self.may_use(policy, lane));
        Cow::Owned(Timeline::merged(allowed.map(|lane| self.lane(lane).timeline.clone())))
    }

    /// The first plan's contacts as a router is told them, each with its type if the types are kept apart.
    pub fn typed_contacts(&self) -> impl Iterator<Item = (&Contact, &str)> + Clone {
        let are_used = self.link_types.are_used();
        self.plan.typed_contacts().map(move |(contact, name)| (contact, if are_used { name } else { "" }))
    }

    /// Whether all the contacts that the link has left at `time` are of types that the policy bars.
    pub fn is_barred(&self, policy: PolicyIndex, link: LinkIndex, time: Time) -> bool {
        let is_barred = |lane| !self.may_use(policy, lane);
        let has_contacts = |&lane: &LinkIndex| !self.lane(lane).timeline.remaining(time).is_empty();
        let mut left = self.lanes_of(link).filter(has_contacts).peekable();
        // Once no contact is left, the link is barred only if it always was.
        if left.peek().is_some() { left.all(is_barred) } else { self.lanes_of(link).all(is_barred) }
    }
}
