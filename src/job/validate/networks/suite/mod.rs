//! The built-in networks. Baselines depend on them, so a change needs a new version, which adds to the one before.
//!
//! Bundles go from node 1 to node 3, so that all of node 2 lies between two links that are seen. Each network ends with
//! its links open and idle, so that what a node has kept back shows.

mod version_1;
mod version_2;

use super::draft::{Draft, FAST, LAYERS, STORAGES};
use super::drawn;
use crate::hdtn::config::ConvergenceLayer;
use crate::input::{Problem, excerpt, nearest};

type Drafts = indexmap::IndexMap<String, Draft>;
type Named = Vec<(&'static str, Draft)>;

/// What any build that works at all can run.
pub fn start() -> Draft {
    Draft::new(ConvergenceLayer::Udp, 1).up([1, 2], 0.., FAST, 0)
}

fn prefixed(prefix: &str, cases: Named) -> Vec<(String, Draft)> {
    cases.into_iter().map(|(name, draft)| (format!("{prefix}{name}"), draft)).collect()
}

fn of_each_layer(cases: fn(ConvergenceLayer) -> Named) -> impl Iterator<Item = (String, Draft)> {
    LAYERS.into_iter().flat_map(move |layer| prefixed(&format!("{}-", layer.name()), cases(layer)))
}

/// `cases` takes the kind of storage, and a bundle version that differs with it.
fn of_each_storage(cases: fn(&str, u64) -> Named) -> impl Iterator<Item = (String, Draft)> {
    STORAGES
        .into_iter()
        .zip(6..)
        .flat_map(move |((name, kind), version)| prefixed(&format!("{name}-"), cases(kind, version)))
}

pub fn of_version(version: u32) -> Drafts {
    [version_1::networks, version_2::networks]
        .into_iter()
        .take(version as usize)
        .flat_map(|networks| networks())
        .collect()
}

pub fn names(version: u32) -> Vec<String> {
    of_version(version).into_keys().collect()
}

pub fn named(drafts: &Drafts, name: &str) -> Result<Draft, Problem> {
    drawn::named(name).or_else(|| drafts.get(name).cloned()).ok_or_else(|| {
        let meant = nearest(name, &Vec::from_iter(drafts.keys().map(String::as_str)))
            .map(|meant| format!("did you mean `{meant}`?"));
        let remedy = meant.unwrap_or("`validate --list-cases --router whole:PATH` lists them".to_owned());
        Problem::new("--case", format!("the suite of whole nodes has no case `{}`", excerpt(name)), remedy)
    })
}

#[cfg(test)]
mod tests {
    use super::super::NEWEST_NETWORKS;
    use super::*;
    use crate::scenario::{Change, EngineKind};

    #[test]
    fn whole_nodes_honour_every_key_of_every_case() {
        let drafts = of_version(NEWEST_NETWORKS);
        for name in drafts.keys().cloned().chain((1..500).map(|number| drawn::name(3, number))) {
            let recipe = named(&drafts, &name)
                .unwrap()
                .recipe(&name)
                .unwrap()
                .with([Change::Engine(EngineKind::Whole)]);
            let warnings = recipe.check().and_then(|scenario| scenario.fit_for(EngineKind::Whole));
            assert_eq!(warnings.map(|it| it.len()).map_err(|it| it.to_string()), Ok(0), "{name}");
        }
    }
}
