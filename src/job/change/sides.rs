//! Reads the two inputs as scenarios that can be held against one another.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use crate::input::document::Value;
use crate::input::{Problem, Source};
use crate::job::{RouterOptions, ScenarioInput};
use crate::plan::write::{hdtn_text, write};
use crate::plan::{Contact, ContactPlan, Format, Names, ReadOptions};
use crate::scenario::{Change, PlanFile, Recipe, Scenario, probe};
use crate::units::{NodeId, Rate, Time};

pub fn name_of(names: &Names, node: NodeId) -> String {
    names.get(&node).cloned().unwrap_or_else(|| node.to_string())
}

/// Two plans in which each node has one number: that of the old plan, if it is there.
pub struct Renumbered {
    pub contacts: [Vec<Contact>; 2],
    pub names: Names,
    nodes: BTreeSet<NodeId>,
    is_hdtn: bool,
}

impl Renumbered {
    pub fn new(old: &ContactPlan, new: &ContactPlan) -> Self {
        let (mut names, mut nodes) =
            (old.network.names.clone(), BTreeSet::from_iter(old.network.nodes.iter().copied()));
        let known = HashMap::<_, _>::from_iter(nodes.iter().map(|&node| (name_of(&names, node), node)));
        let number = |&node: &NodeId| {
            let own = known.get(&name_of(&new.network.names, node)).copied().unwrap_or_else(|| {
                let free = [node]
                    .into_iter()
                    .chain((1..).map(NodeId))
                    .find(|it| !nodes.contains(it))
                    .unwrap_or(node);
                names.extend(
                    (free != node || new.network.names.contains_key(&node))
                        .then(|| (free, name_of(&new.network.names, node))),
                );
                free
            });
            nodes.insert(own);
            (node, own)
        };
        let numbers = HashMap::<_, _>::from_iter(new.network.nodes.iter().map(number));
        let renumbered =
            new.contacts.iter().map(|it| Contact { from: numbers[&it.from], to: numbers[&it.to], ..*it });
        let is_hdtn = names.is_empty() && [old, new].iter().all(|plan| plan.format == Format::Hdtn);
        Self { contacts: [old.contacts.clone(), renumbered.collect()], names, nodes, is_hdtn }
    }

    /// A plan of these contacts that has all the nodes of both. One with no link gets a contact with itself, which carries nothing.
    pub fn text(&self, contacts: &[Contact]) -> (Format, String) {
        let linked = BTreeSet::from_iter(contacts.iter().flat_map(|it| [it.from, it.to]));
        let alone = |&node| Contact {
            from: node,
            to: node,
            start: Time::ZERO,
            end: Time::SECOND,
            rate: Rate::Unlimited,
            owlt: Time::ZERO,
        };
        let all = Vec::from_iter(contacts.iter().copied().chain(self.nodes.difference(&linked).map(alone)));
        if self.is_hdtn {
            (Format::Hdtn, hdtn_text(&all))
        } else {
            (Format::Csv, write(&all, &self.names, Format::Csv).0)
        }
    }

    fn plan(&self, name: &Path, contacts: &[Contact]) -> Result<ContactPlan, Problem> {
        let (format, text) = self.text(contacts);
        ContactPlan::parse(Source::new(name, text), &ReadOptions::of(format))
    }
}

/// Two plans get the same probe traffic, which is that of both together.
fn with_probes(paths: [&Path; 2], options: &ReadOptions) -> Result<[Recipe; 2], Problem> {
    let [old, new] = paths.map(|path| ContactPlan::load(path, options));
    let plans = [old?, new?];
    let both = Renumbered::new(&plans[0], &plans[1]);
    let merged = both.plan(paths[1], &both.contacts.concat())?;
    let [before, after] = both.contacts.each_ref().map(|all| {
        HashSet::<_>::from_iter(all.iter().map(|it| (it.pair(), it.start, it.end, it.rate.to_bps(), it.owlt)))
    });
    let ends = before.symmetric_difference(&after).flat_map(|it| <[_; 2]>::from(it.0));
    let index = |node| merged.network.named(&name_of(&both.names, node)).first().map_or(node, |&it| it);
    let edited =
        Vec::from_iter(BTreeSet::from_iter(ends.filter_map(|node| merged.network.index_of(index(node)))));
    let traffic = probe::traffic_naming(&merged, &edited, |node| {
        merged
            .network
            .names
            .get(&node)
            .map_or(node.to_string(), |name| toml::Value::from(&**name).to_string())
    })?;
    let mut contacts = both.contacts.iter();
    let [old, new] = plans.map(|plan| {
        let (contacts, is_whole) =
            (contacts.next().map_or(&[][..], Vec::as_slice), plan.network.nodes.len() == both.nodes.len());
        let plan = if is_whole { plan } else { both.plan(&plan.source.path, contacts)? };
        let mut recipe = Recipe::parse(Source::new("probe traffic", format!("plan = '.'\n{traffic}")))?;
        recipe.is_probe = true;
        Ok::<_, Problem>(recipe.with([Change::Plan(PlanFile::Read(".".to_owned(), plan.into()))]))
    });
    Ok([old?, new?])
}

/// Gives each plan the nodes of the other, so that the traffic of a node that is gone counts as lost.
fn with_all_nodes(recipes: [Recipe; 2]) -> [Recipe; 2] {
    let [old, new] = recipes.each_ref().map(|recipe| {
        let (path, options) = recipe.first_plan().ok().filter(|_| !recipe.is_probe)?;
        ContactPlan::load(&path, &options).ok()
    });
    let Some((old, new)) = old.zip(new) else { return recipes };
    let both = Renumbered::new(&old, &new);
    let mut sides = [&old, &new].into_iter().zip(&both.contacts);
    recipes.map(|recipe| {
        let Some((plan, contacts)) = sides.next().filter(|it| it.0.network.nodes.len() < both.nodes.len())
        else {
            return recipe;
        };
        let (format, text) = both.text(contacts);
        let forgotten = ReadOptions::names()
            .into_iter()
            .filter(|&name| name != "ipn")
            .map(|name| Change::Key(format!("plan_{name}"), None));
        let file = PlanFile::Unsaved(plan.source.name(), Source::new(&plan.source.path, text));
        recipe.with(
            forgotten.chain([
                Change::Plan(file),
                Change::Key("plan_format".to_owned(), Some(Value::text(format))),
            ]),
        )
    })
}

/// The old scenario and the new one. A plan beside a scenario takes the place of that one's plan.
pub fn read(input: &ScenarioInput, old: &Path, options: &RouterOptions) -> Result<[Scenario; 2], Problem> {
    let (paths, plan_options, config) =
        ([old, &input.path], input.plan_options.read()?, options.hdtn_config()?);
    let scenario_in = |path| {
        let text = Recipe::read_any(path)?;
        (!text.is_plan()).then(|| text.into_recipe(&plan_options)).transpose()
    };
    let with_plan = |recipe: &Recipe, path: &Path| {
        let path = std::path::absolute(path).unwrap_or(path.to_owned()).to_string_lossy().into_owned();
        recipe
            .clone()
            .with([Change::Plan(PlanFile::OnDisk(path)), Change::Key("plan_format".to_owned(), None)])
    };
    let recipes = match (scenario_in(paths[0])?, scenario_in(paths[1])?) {
        (Some(old), Some(new)) => [old, new],
        (Some(old), None) => [old.clone(), with_plan(&old, paths[1])],
        (None, Some(new)) => [with_plan(&new, paths[0]), new],
        (None, None) => with_probes(paths, &plan_options)?,
    };
    let [old, new] = recipes.map(|recipe| {
        let recipe = recipe.with_settings(&input.plan_options.settings())?.with_settings(&input.settings)?;
        Ok::<_, Problem>(recipe.with(input.seed.map(Change::Seed)).with_hdtn_config(&config))
    });
    let [old, new] = with_all_nodes([old?, new?]).map(|recipe| recipe.check());
    let sides = [old?, new?];
    // A plan that ends sooner would otherwise hide the bundles that it can no longer carry.
    let longest = sides.iter().map(|it| it.duration).max().unwrap_or_default();
    let [old, new] = sides.map(|it| {
        if it.has_key("duration") || it.duration == longest {
            Ok(it)
        } else {
            it.changed([Change::Duration(longest)])
        }
    });
    Ok([old?, new?])
}
