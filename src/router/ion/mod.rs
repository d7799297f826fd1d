//! Real ION: the user's own `ipnfw` for each node, with our adapter preloaded into it. `ion/adapter.c` has the
//! commands that pass between the two, and `docs/ion.md` the whole story.

mod build;
mod connection;
mod node;
mod plan;

use std::os::unix::fs::symlink;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

pub use build::{Build, code};
pub use plan::{LAST, fit, rounded_network};

use super::backend::{Backend, NodeRouter};
use crate::host::{Fault, PreloadedFile, Workspace};
use crate::plan::Contact;
use crate::plan::write::Notes;
use crate::scenario::Scenario;
use crate::sim::router::RouterFailure;
use crate::units::NodeId;
use build::{LIBRARIES, PRODUCTS, PROGRAM};
use connection::Connection;
use node::IonNode;
use plan::Numbers;

pub struct Ion {
    adapter: PreloadedFile,
    workspace: Workspace,
    contacts: Arc<[Contact]>,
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
            contacts: fit(&scenario.plan.contacts, &mut Notes::default()).into(),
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
        Ok(Box::new(IonNode::new(Connection::new(process, listener), self.numbers, self.contacts.clone())))
    }
}
