//! Where a run departs from the HDTN configs, or where those do not suit the plan.

use super::{EngineKind, Scenario};
use crate::hdtn::config::{ConvergenceLayer, Side, unmodelled};
use crate::input::Problem;
use crate::plan::{Link, LinkIndex};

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
                Problem::new(self.place_in_outduct(link, "oneWayLightTimeMs"), cause, remedy)
            });
            all.extend(
                indexmap::IndexMap::<_, _>::from_iter(of_timers.map(|it| (it.place.clone(), it)))
                    .into_values(),
            );
        }
        let over_tcpcl = links.filter(|&link| self.links[link].layer.is_tcpcl() && self.has_outduct(link));
        let farthest = over_tcpcl
            .map(|link| (&self.network.links[link], self.hdtn_neighbour(link, self.network.links[link].to)))
            .max_by_key(|it| it.1.owlt);
        all.extend(farthest.and_then(|(link, to)| self.hdtn_config(link.from).check_keepalive(to)));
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
