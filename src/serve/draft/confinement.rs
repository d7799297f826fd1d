//! An edit may name no program, and no file outside the scenario's folder.

use std::collections::BTreeSet;
use std::path::{Component, Path};

use toml_edit::visit_mut::{VisitMut, visit_table_like_kv_mut};
use toml_edit::{DocumentMut, Item, KeyMut};

use super::Draft;
use crate::input::{Problem, excerpt};

const ROUTER: &str = "router";
const TRACE: &str = "trace";
const CONFIG_KEYS: [&str; 4] = ["hdtn_config", "bpsec_config", "inducts", "outducts"];
pub const PLAN_KEYS: [&str; 2] = ["plan", "actual_plan"];

struct References<F>(F);

impl<F: FnMut(&str, &mut Item)> VisitMut for References<F> {
    fn visit_table_like_kv_mut(&mut self, key: KeyMut<'_>, item: &mut Item) {
        let is_config = CONFIG_KEYS.contains(&key.get()) && !item.is_table_like();
        if [ROUTER, TRACE].contains(&key.get()) || PLAN_KEYS.contains(&key.get()) || is_config {
            (self.0)(key.get(), item);
        }
        visit_table_like_kv_mut(self, key, item);
    }
}

/// Visits each key that names a program or a file, at any depth.
pub fn for_each_reference(document: &mut DocumentMut, visit: impl FnMut(&str, &mut Item)) {
    References(visit).visit_document_mut(document);
}

/// Each key that names a program or a file, with what it names.
pub fn references(document: &DocumentMut) -> BTreeSet<(String, String)> {
    let mut found = BTreeSet::new();
    for_each_reference(&mut document.clone(), |key, item| {
        found.insert((key.to_owned(), item.as_str().map_or_else(|| item.to_string(), str::to_owned)));
    });
    found
}

/// All that says what runs on which node: each `[[program]]`, and the `id` and `router` of each `[[node]]` that has one.
fn programs(document: &DocumentMut) -> Option<Vec<toml::Value>> {
    let mut keys: toml::Table = document.to_string().parse().ok()?;
    let nodes = Vec::from_iter(
        keys.remove("node").into_iter().flat_map(|it| it.as_array().cloned().unwrap_or(vec![it])),
    );
    let builds = nodes.iter().filter(|node| node.get(ROUTER).is_some());
    let builds = builds.flat_map(|node| ["id", "name", ROUTER].map(|key| node.get(key).cloned())).flatten();
    let builds = builds.chain(nodes.iter().filter_map(|node| node.get("folder").cloned()));
    Some(builds.chain(keys.remove("program")).collect())
}

impl Draft {
    /// Symbolic links are followed, as far as the path exists.
    pub(super) fn is_within_folder(&self, name: &str) -> bool {
        let is_plain =
            !name.contains('$') && Path::new(name).components().all(|it| matches!(it, Component::Normal(_)));
        let path = self.folder().join(name);
        let existing =
            path.ancestors().find(|it| it.symlink_metadata().is_ok()).and_then(|it| it.canonicalize().ok());
        is_plain
            && existing
                .zip(self.folder().canonicalize().ok())
                .is_some_and(|(real, folder)| real.starts_with(folder))
    }

    pub(super) fn check_references(&self, document: &DocumentMut) -> Result<(), Problem> {
        let named = references(document);
        let routers = |all: &BTreeSet<(String, String)>| {
            Vec::from_iter(all.iter().filter(|it| it.0 == ROUTER).cloned())
        };
        if routers(&named) != routers(&self.opening.trusted) {
            return Err(Problem::new(
                ROUTER,
                "the page cannot name a program to run",
                "give --router to `serve`",
            ));
        }
        if programs(document) != programs(&self.document) {
            let cause = "the page cannot add or change a program, or a node's build or folder";
            return Err(Problem::new("program", cause, "edit the scenario by hand"));
        }
        // A pipe or a device would keep the reader waiting for ever.
        let is_readable = |name: &str| self.folder().join(name).metadata().map_or(true, |it| it.is_file());
        match named
            .difference(&self.opening.trusted)
            .find(|(_, name)| !self.is_within_folder(name) || !is_readable(name))
        {
            Some((key, name)) => {
                let cause = format!("`{}` is not a file in the scenario's folder", excerpt(name));
                Err(Problem::new(key, cause, "copy the file there, or edit the scenario by hand"))
            }
            None => Ok(()),
        }
    }
}
