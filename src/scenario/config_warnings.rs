//! Where a run departs from the HDTN configs, or where those do not suit the plan.

use serde_json::Value;

use super::{EngineKind, Scenario};
use crate::deployment::{DefectKind, Severity, refused};
use crate::hdtn::Dialect;
use crate::hdtn::config::{ConvergenceLayer, Side, Table, as_text, unmodelled};
use crate::input::Problem;
use crate::plan::{Link, LinkIndex};
use crate::units::{NodeId, Time};

/// Warns of each key of the scenario's `[hdtn_config]` to which a node's own config gives another value.
fn note_clashes(keys: &Value, own: &Table, node: NodeId, all: &mut Vec<Problem>) {
    for (key, value) in keys.as_object().into_iter().flatten() {
        let Some(given) = own.value().get(key) else { continue };
        let is_of_ducts = key.ends_with("ductsConfig");
        let cause = match value {
            Value::Object(_) if !is_of_ducts => {
                note_clashes(value, &own.table(key), node, all);
                continue;
            }
            _ if !is_of_ducts && as_text(given) == as_text(value) => continue,
            _ if own.root().is_whole_config() && !is_of_ducts => {
                format!("its {key} gives way to that of the scenario's `hdtn_config` at node {node}")
            }
            _ => format!("its {key} outranks that of the scenario's `hdtn_config` at node {node}"),
        };
        all.push(Problem::new(own.place(key), cause, "give it in one place, unless that is meant"));
    }
}

impl Scenario {
    /// Those that can change the result come first.
    pub(super) fn config_warnings(&self, engine: EngineKind) -> Vec<Problem> {
        let (shared, links) = (self.shared_hdtn_config(), 0..self.links.len());
        let has_own =
            |link: &Link| self.deployment.ducts(self.network.nodes[link.from], Side::Outduct).is_some();
        let mut all = shared.check_outducts(&self.network, |link| !has_own(link));
        if !engine.rules().follows_hdtn_config {
            return all;
        }
        if shared.file.is_given() || !self.deployment.is_empty() {
            all.extend(links.clone().find_map(|link| self.warning_on_layer(link, engine)));
            let timers = links.clone().filter_map(|link| Some((link, self.ltp_timers(link)?.shortfall()?)));
            let of_timers = timers.map(|(link, [cause, remedy])| {
                let own = self.place_in_own_outduct(link, "oneWayLightTimeMs");
                Problem::new(own.as_deref().unwrap_or(self.place_of_shared_config()), cause, remedy)
            });
            all.extend(
                indexmap::IndexMap::<_, _>::from_iter(of_timers.map(|it| (it.place.clone(), it)))
                    .into_values(),
            );
        }
        let over_tcpcl = links.filter(|&link| self.links[link].layer.is_tcpcl() && self.has_outduct(link));
        let farthest = over_tcpcl
            .map(|link| (link, self.hdtn_neighbour(link, self.network.links[link].to)))
            .max_by_key(|it| it.1.owlt);
        all.extend(farthest.and_then(|(link, to)| {
            let warning = self.hdtn_config(self.network.links[link].from).check_keepalive(to)?;
            let own = self.place_in_own_outduct(link, "keepAliveIntervalSeconds");
            Some(Problem { place: own.unwrap_or(warning.place.clone()), ..warning })
        }));
        if let Some(layer) = self
            .hdtn_nodes
            .layer
            .filter(|&fixed| !self.links.is_empty() && !self.has_hdtn_layer(|it| it == fixed))
        {
            let cause =
                format!("no link is {}, since each node's own config names another layer", layer.name());
            all.push(Problem::new("hdtn_node.convergence_layer", cause, "leave it out"));
        }
        if engine == EngineKind::HdtnModel {
            let layers = Vec::from_iter(
                ConvergenceLayer::ALL.into_iter().filter(|&layer| self.has_hdtn_layer(|it| it == layer)),
            );
            let own = (0..self.nodes.len()).filter(|&node| self.nodes[node].own_config.is_some());
            all.extend(unmodelled(
                [shared].into_iter().chain(own.map(|node| self.hdtn_config(node))),
                &layers,
            ));
        } else {
            all.extend(self.warning_on_tls());
        }
        all
    }

    /// What `config check` would call an error, and where the scenario outranks a node's own config.
    pub(super) fn warnings_of_own_configs(&self, of_scenario: Option<&Value>) -> Vec<Problem> {
        if self.deployment.is_empty() {
            return Vec::new();
        }
        let configs = self.deployment.members().flat_map(|it| &it.configs);
        let complete = configs.filter(|it| it.is_whole_config() || it.application_side().is_some());
        let defects = complete
            .flat_map(|it| refused(it, Dialect::of_config(it)))
            .chain(self.deployment.defects(&self.network, None));
        let grave = defects.filter(|it| {
            it.kind != DefectKind::LtpTimer
                && (it.kind != DefectKind::Pipeline || self.hdtn_nodes.pipeline.is_none())
                && (it.severity == Severity::Error || it.kind == DefectKind::MissingFile)
        });
        let mut all = Vec::from_iter(grave.map(|it| it.problem()));
        for (node, &id) in self.network.nodes.iter().enumerate() {
            let Some(member) =
                self.deployment.at(id).iter().find(|it| !it.is_application && !it.configs.is_empty())
            else {
                continue;
            };
            let (config, ours) = (&member.configs[0], self.hdtn_config(node));
            of_scenario.into_iter().for_each(|keys| note_clashes(keys, config, id, &mut all));
            let stops = self.nodes[node].kills.iter().filter(|kill| kill.restart != Time::NEVER);
            if let Some(key) = stops.filter_map(|kill| ours.forgets_by(kill.is_gentle)).next() {
                let cause =
                    format!("by this {key}, node {id} has an empty storage when `kill` starts it again");
                let remedy = "to keep its bundles, set tryToRestoreFromDisk to true and autoDeleteFilesOnExit to false";
                all.push(Problem::new(config.table("storageConfig").place(key), cause, remedy));
            }
            let outducts = member
                .ducts(Side::Outduct)
                .into_iter()
                .flatten()
                .map(|it| (it, "maxNumberOfBundlesInPipeline", ours.pipeline, "hdtn_node.pipeline"));
            let values = [
                (config.clone(), "myNodeId", Some(id.0), "node.id"),
                (
                    config.table("storageConfig"),
                    "totalStorageCapacityBytes",
                    ours.storage.map(|it| it.0),
                    "node.storage",
                ),
                (
                    config.clone(),
                    "retransmitBundleAfterNoCustodySignalMilliseconds",
                    ours.custody_timeout.map(|it| it.0 / 1_000_000),
                    "custody.timeout",
                ),
                (
                    config.clone(),
                    "neighborDepletedStorageDelaySeconds",
                    ours.avoid_full_for.map(Time::whole_seconds),
                    "custody.avoid_full_for",
                ),
            ];
            for (table, key, used, name) in values.into_iter().chain(outducts) {
                let Some((given, used)) = table.whole(key).zip(used).filter(|it| it.0 != it.1) else {
                    continue;
                };
                let cause = format!(
                    "its {key} of {given} gives way to the scenario's `{name}`, and is {used} at node {id}"
                );
                all.push(Problem::new(table.place(key), cause, "give both the same value"));
            }
        }
        all
    }

    /// This is about a run of real nodes, and not about an export.
    pub fn warning_on_tls(&self) -> Option<Problem> {
        let cause =
            "a run uses TLS only between nodes with configs of their own, so it is off on the other links";
        let is_off = self.shared_hdtn_config().asks_for_tls()
            && self.has_hdtn_layer(|it| it == ConvergenceLayer::Tcpcl);
        is_off.then(|| {
            Problem::new(self.place_of_shared_config(), cause, "give each [[node]] its `hdtn_config`")
        })
    }

    /// Warns if the link does not have the layer that the shared config names for it.
    fn warning_on_layer(&self, link: LinkIndex, engine: EngineKind) -> Option<Problem> {
        let (settings, from, to) =
            (&self.links[link], self.network.links[link].from, self.network.receiver(link));
        let own = self.nodes[from].own_config.as_ref().and_then(|own| own.layer_to(to));
        let name = self.hdtn_file.layer_to(to).filter(|_| own.is_none() && self.has_outduct(link))?;
        let remedy = match ConvergenceLayer::like(name) {
            None => "`dtn-cosim config check` lists HDTN's layers",
            Some(layer) if layer != settings.layer => {
                "[hdtn_node] outranks it, so give the layer there, or give each [[node]] its `hdtn_config`"
            }
            Some(_) if engine.has_real_nodes() && ConvergenceLayer::is_local(name) => {
                "only a layer that uses the network can have a link's relay"
            }
            Some(_) => return None,
        };
        let cause = format!(
            "its convergenceLayer to node {to} is {}, and this run uses {}",
            crate::input::excerpt(name),
            settings.layer.hdtn_name()
        );
        Some(Problem::new(self.place_of_shared_config(), cause, remedy))
    }
}
