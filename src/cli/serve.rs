use std::path::PathBuf;
use std::sync::Arc;

use super::options::RouterFlags;
use super::{Outcome, console};
use crate::input::Problem;
use crate::job::Watcher;
use crate::scenario::RouterKey;
use crate::serve::{Casting, Draft, Server, Session};

/// Run, steer and edit scenarios from a browser
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  dtn-cosim serve scenario.toml --router builtin --router path/to/hdtn-router"
)]
pub struct Args {
    /// Scenarios to run side by side; a .toml file that does not exist yet starts empty
    #[arg(value_name = "SCENARIO", required = true)]
    scenarios: Vec<PathBuf>,
    /// Run each scenario under this router; may be given several times [default: the scenario's, or bundled:cgr]
    #[arg(long = "router", value_name = "SPEC")]
    routers: Vec<String>,
    /// The port on 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Run every node's router even in a network of more than 16 nodes, so that each has a table to show
    #[arg(long)]
    all_routers: bool,
    #[command(flatten)]
    options: RouterFlags,
}

impl Args {
    pub fn execute(self, watcher: &Watcher) -> Outcome {
        let options = crate::job::RouterOptions::from(self.options);
        let cast = |path: &PathBuf| {
            let draft = Draft::open(path, options.hdtn_config()?)?;
            let mut keys =
                Vec::from_iter(self.routers.iter().map(|spec| RouterKey::of_flag("--router", spec)));
            keys.extend(keys.is_empty().then(|| draft.recipe()?.router(None)).transpose()?);
            let routers =
                keys.iter().map(|key| options.router(key, watcher).map(|it| (options.flags(&it), it)));
            let routers = routers
                .map(|it| it.map(|(flags, router)| (Arc::new(router), flags)))
                .collect::<Result<_, _>>()?;
            Ok(Casting {
                draft,
                routers,
                has_own_router: self.routers.is_empty(),
                all_routers: self.all_routers,
            })
        };
        let castings = self.scenarios.iter().map(cast).collect::<Result<_, Problem>>()?;
        let (session, server) = (Session::new(castings), Server::bind(self.port.unwrap_or(0))?);
        console::print(format!("{}\n", server.url()))?;
        watcher.progress.note("open that address in a browser; Ctrl-C stops the server, and saves nothing");
        server.run(session).map(|()| true)
    }
}
