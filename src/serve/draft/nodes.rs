//! A draft's nodes: their places, their names, and the keys that name them.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;

use super::{Draft, Rows};
use crate::input::{Problem, excerpt};
use crate::plan::Names;
use crate::scenario;
use crate::units::NodeId;

/// A key whose value is a node.
struct Mention {
    key: String,
    is_by_name: bool,
}

impl Draft {
    /// The nodes of the plan, and those that only have a place so far.
    pub(in crate::serve) fn nodes(&self) -> BTreeSet<NodeId> {
        let placed = self
            .entries("layout")
            .into_iter()
            .filter_map(|entry| entry.get("node")?.parse().ok().map(NodeId));
        placed.chain(self.plan().iter().flat_map(|plan| plan.network.nodes.iter().copied())).collect()
    }

    /// The names that the plan gives, and those that the scenario does.
    pub(in crate::serve) fn names(&self) -> Names {
        let options = self.recipe().and_then(|recipe| recipe.first_plan()).map(|it| it.1).unwrap_or_default();
        let given = options.numbers.into_iter().map(|(name, number)| (NodeId(number), name));
        given.chain(self.plan().iter().flat_map(|plan| plan.network.names.clone())).collect()
    }

    /// The key of the entry of `table` whose key `id_key` is this node, and that has the key `having`.
    fn entry_of(&self, table: &str, [id_key, having]: [&str; 2], id: NodeId) -> Option<(String, usize)> {
        let entries = self.entries(table);
        let position = entries
            .iter()
            .position(|it| it.get(id_key) == Some(&id.to_string()) && it.contains_key(having))?;
        Some((format!("{table}.{position}"), entries[position].len()))
    }

    fn layout_entry(&self, id: NodeId) -> Option<String> {
        self.entry_of("layout", ["node"; 2], id).map(|(key, _)| key)
    }

    /// `spot` is from 0 to 1, across and down.
    pub(in crate::serve) fn place(&mut self, id: NodeId, spot: [f64; 2]) -> Result<(), Problem> {
        let [x, y] = spot.map(|share| format!("{:.3}", share.clamp(0.0, 1.0)));
        match self.layout_entry(id) {
            Some(entry) => [("x", x), ("y", y)]
                .iter()
                .try_for_each(|(key, it)| self.set(&format!("{entry}.{key}"), Some(it))),
            None => self.set("layout.+", Some(&format!("{{ node = {id}, x = {x}, y = {y} }}"))),
        }
    }

    /// Gives a node that has no place the one on the ring at which the page draws it.
    pub(super) fn keep_in_picture(&mut self, id: NodeId) -> Result<(), Problem> {
        let nodes = self.nodes();
        let (down, across) = (TAU * nodes.range(..id).count() as f64 / nodes.len() as f64).sin_cos();
        self.layout_entry(id)
            .map_or_else(|| self.place(id, [0.5 - across / 2.0, 0.5 - down / 2.0]), |_| Ok(()))
    }

    /// Ties a name to a number in a `[[node]]`, or with no name unties them.
    pub(super) fn give_name(&mut self, id: NodeId, name: Option<&str>) -> Result<(), Problem> {
        let name = name.map(|name| toml::Value::from(name).to_string());
        match (self.entry_of("node", ["id", "name"], id), name) {
            (Some((entry, 2)), None) => self.set(&entry, None),
            (Some((entry, _)), name) => self.set(&format!("{entry}.name"), name.as_deref()),
            (None, Some(name)) => self.set("node.+", Some(&format!("{{ id = {id}, name = {name} }}"))),
            (None, None) => Ok(()),
        }
    }

    /// The scenario's keys that name the node, in the order of the schema. `name` is the one that it has.
    fn mentions(&self, id: NodeId, name: Option<&String>) -> Vec<Mention> {
        let Ok(recipe) = self.recipe() else { return Vec::new() };
        let mention = |field: crate::input::field::Field| {
            let is_by_name = name.is_some_and(|name| field.scalar().is_ok_and(|text| text.trim() == name));
            // These keys are about the plan's own file.
            let is_it = (is_by_name || field.whole() == Ok(id.0)) && !field.key().starts_with("plan_");
            is_it.then(|| Mention { key: field.key().to_owned(), is_by_name })
        };
        scenario::shape().nodes_in(&recipe.root()).into_iter().filter_map(mention).collect()
    }

    /// Names a node, or with no name leaves it its number. The keys that had its old name follow.
    pub(in crate::serve) fn name_node(&mut self, id: NodeId, name: Option<&str>) -> Result<(), Problem> {
        let (names, was_sound) = (self.names(), self.check().is_ok());
        let refusal = |cause: &str| Err(Problem::new("name", cause, "give another"));
        match name {
            Some(name) if name == "all" || name.parse::<f64>().is_ok() || name.contains(char::is_control) => {
                return refusal("a name cannot be a number or `all`, or have a control character");
            }
            Some(name) if names.iter().any(|(&other, taken)| other != id && taken == name) => {
                return refusal(&format!("another node is called `{}`", excerpt(name)));
            }
            _ if names.get(&id).map(String::as_str) == name => return Ok(()),
            _ => {}
        }
        let written = name.map_or(id.to_string(), |name| toml::Value::from(name).to_string());
        for mention in self.mentions(id, names.get(&id)).iter().filter(|it| it.is_by_name) {
            self.set(&mention.key, Some(&written))?;
        }
        self.change_contacts(Rows { renamed: Some((id, name.map(str::to_owned))), ..Rows::default() })?;
        match self.check() {
            Err(problem) if was_sound => Err(Problem::new(
                "name",
                format!("{}: {}", problem.place, problem.cause),
                "change the name in that file too",
            )),
            _ => Ok(()),
        }
    }

    /// Removes a node with its contacts. Gives the keys that name it, which go too if it `takes_entries`.
    pub(in crate::serve) fn remove_node(
        &mut self,
        id: NodeId,
        takes_entries: bool,
    ) -> Result<BTreeSet<String>, Problem> {
        let (name, plan) = (self.names().remove(&id), self.plan());
        let contacts = plan.iter().flat_map(|plan| plan.contacts.iter().enumerate());
        let own = contacts
            .filter(|(_, it)| [it.from, it.to].contains(&id))
            .map(|(position, _)| (position, Vec::new()));
        let replaced = BTreeMap::from_iter(own);
        if !replaced.is_empty() {
            self.change_contacts(Rows { replaced, ..Rows::default() })?;
        }
        self.give_name(id, None)?;
        self.layout_entry(id).map_or(Ok(()), |entry| self.set(&entry, None))?;
        let keys = BTreeSet::from_iter(self.mentions(id, name.as_ref()).into_iter().map(|it| it.key));
        // Each removal moves the entries behind it.
        for _ in keys.iter().filter(|_| takes_entries) {
            let Some(mention) = self.mentions(id, name.as_ref()).pop() else { break };
            self.set(&self.smallest_part_with(&mention.key), None)?;
        }
        Ok(keys)
    }

    /// What has to go with the value at `key`: only itself if its list has others, and otherwise its table.
    fn smallest_part_with(&self, key: &str) -> String {
        let parent = |key: &str| key.rsplit_once('.').map_or(key, |(parent, _)| parent).to_owned();
        match self.item(&parent(key)).and_then(|item| item.as_array()) {
            Some(list) if list.len() > 1 => key.to_owned(),
            Some(_) => parent(&parent(key)),
            None => parent(key),
        }
    }
}
