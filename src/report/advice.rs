//! What explains a run's result beyond the fates of its bundles, and what to do about it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::fault_words::{hdtn_remedy, sentence};
use super::wording::{grouped, grouped_count};
use crate::check::cause::Cause;
use crate::check::fault::RoutingFault;
use crate::check::node_differences::NodeDifference;
use crate::check::settings::Setting;
use crate::check::totals::{Bytes, Counts};
use crate::hdtn::Algorithm;

#[derive(Debug, Serialize, Deserialize)]
pub struct Advice {
    /// The cause of the router's fault; `None` for advice about capacity or about the nodes.
    pub cause: Option<Cause>,
    pub message: String,
    pub remedy: String,
}

impl Advice {
    /// Advice on a real router's fault that a bundle has met.
    pub fn on_fault(fault: &RoutingFault, algorithm: Algorithm) -> Self {
        let remedy = hdtn_remedy(fault.cause, algorithm).unwrap_or(
            "`dtn-cosim validate` on this scenario lists all such faults, with a minimal plan for each",
        );
        let message = format!("{}. {}", fault.cause.headline(), sentence(fault));
        Self { cause: Some(fault.cause), message, remedy: remedy.to_owned() }
    }

    pub fn on_setting(Setting { words, remedy, .. }: &Setting) -> Self {
        Self { cause: None, message: format!("A setting explains a loss: {words}."), remedy: remedy.clone() }
    }

    pub fn on_ideal_nodes(met: &BTreeSet<NodeDifference>) -> Option<Self> {
        let list = Vec::from_iter(met.iter().map(ToString::to_string)).join("; ");
        (!met.is_empty()).then(|| Self {
            cause: None,
            message: format!("The nodes of this run are ideal, and HDTN's own would treat this differently: {list}."),
            remedy: r#"set node_model = "hdtn" in the scenario, or check it on real nodes with `dtn-cosim emulate`"#.to_owned(),
        })
    }

    /// Advice from `bound`, the most that any router could deliver. Only an exact one shows that more could.
    pub fn on_capacity(bundles: Counts, bytes: Bytes, bound: u64, is_exact: bool) -> Option<Self> {
        let (all, most) = (grouped_count(bundles.created, "bundle"), grouped(bound));
        let of_all = format!("{most} of the {} bytes", grouped(bytes.created));
        let at_most = format!("The plan carries no more than {of_all}");
        let spread = "spreading the load may deliver more; `compare` with builtin:cgr-volume and builtin:epidemic shows whether it does";
        let bottlenecks = "`dtn-cosim estimate` on this scenario names the bottlenecks";
        let mean_undelivered =
            (bytes.created - bytes.delivered) / (bundles.created - bundles.delivered).max(1);
        let (message, remedy) = match bound {
            _ if bytes.created == bytes.delivered => return None,
            _ if bound <= bytes.delivered => {
                (format!("{at_most}, so no router could have delivered more."), bottlenecks)
            }
            _ if bound - bytes.delivered < mean_undelivered => {
                (format!("{at_most}, which is less than one bundle more than arrived."), bottlenecks)
            }
            _ if !is_exact => return None,
            _ if bound >= bytes.created => {
                (format!("The plan would carry all {all}, if they may be split."), spread)
            }
            _ => (format!("The plan would carry {of_all}, if bundles may be split."), spread),
        };
        Some(Self { cause: None, message, remedy: remedy.to_owned() })
    }
}
