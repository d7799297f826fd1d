//! Starts one `ipnfw` for each node.

use std::os::unix::fs::symlink;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use super::build::{Build, LIBRARIES, PRODUCTS, PROGRAM};
use super::connection::Connection;
use super::node::IonNode;
use super::plan::{Numbers, fit};
use crate::host::{Fault, PreloadedFile};
use crate::plan::write::Notes;
use crate::plan::{Confidences, Contact};
use crate::router::Workspace;
use crate::router::kind::{Backend, NodeRouter};
use crate::scenario::Scenario;
use crate::sim::router::RouterFailure;
use crate::units::NodeId;

pub struct Ion {
    adapter: PreloadedFile,
    workspace: Workspace,
    plan: Arc<(Vec<Contact>, Confidences)>,
    numbers: Numbers,
}

impl Ion {
    pub fn new(workspace: Workspace, tree: &Path, build: &Build, scenario: &Scenario) -> Result<Self, Fault> {
        if !cfg!(all(target_os = "linux", target_env = "gnu")) {
            return Err(Fault::Other("real ION needs Linux with glibc".into()));
        }
        // The loader would split the tree's own path at a space or a colon.
        symlink(tree.join(PRODUCTS), workspace.path().join("ion"))?;
        Ok(Self {
            adapter: PreloadedFile::write(workspace.path(), "adapter.so", &build.adapter)?,
            workspace,
            plan: Arc::new((
                fit(&scenario.plan.contacts, &mut Notes::default()),
                scenario.plan.confidences(),
            )),
            numbers: Numbers::of(&scenario.network),
        })
    }
}

impl Backend for Ion {
    fn start(&mut self, node: NodeId) -> Result<Box<dyn NodeRouter>, RouterFailure> {
        let (home, products) =
            (self.workspace.subfolder(&node.to_string())?, self.workspace.path().join("ion"));
        let listener = UnixListener::bind(home.join("harness")).map_err(Fault::from)?;
        // By their paths, so that an installed ION's libraries cannot take their place.
        let preloaded =
            [self.adapter.path.clone()].into_iter().chain(LIBRARIES.map(|name| products.join(name)));
        let mut command = Command::new(products.join(PROGRAM));
        command.current_dir(&home).env_remove("ION_NODE_LIST_DIR").env_remove("ION_NODE_WDNAME");
        command.env("LD_PRELOAD", Vec::from_iter(preloaded.map(|path| path.display().to_string())).join(" "));
        command
            .env("LD_LIBRARY_PATH", &products)
            .env("DTN_COSIM_ION_NODE", self.numbers.theirs(node).to_string());
        let process = self.workspace.spawn(command, self.workspace.node_log(node))?;
        Ok(Box::new(IonNode::new(Connection::new(process, listener), self.numbers, self.plan.clone())))
    }
}
