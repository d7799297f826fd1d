use std::path::PathBuf;
use std::sync::Arc;

use super::options::RouterOptions;
use super::{Outcome, console};
use crate::input::Problem;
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
    options: RouterOptions,
}

impl Args {
    pub fn execute(self) -> Outcome {
        let castings =
            self.scenarios.iter().map(|path| self.cast(Draft::open(path)?)).collect::<Result<_, _>>()?;
        let (session, server) = (Session::new(castings), Server::bind(self.port.unwrap_or(0))?);
        console::print(format!("{}\n", server.url()))?;
        console::note("open that address in a browser; Ctrl-C stops the server, and saves nothing");
        server.run(session).map(|()| true)
    }

    fn cast(&self, draft: Draft) -> Result<Casting, Problem> {
        let mut routers =
            self.routers.iter().map(|spec| self.options.router(spec)).collect::<Result<Vec<_>, _>>()?;
        if routers.is_empty() {
            routers.push(self.options.apply(draft.router()?)?);
        }
        let routers = routers.into_iter().map(|router| (self.options.flags(&router.spec), router));
        let routers = routers.map(|(flags, router)| (Arc::new(router), flags)).collect();
        Ok(Casting { draft, routers, all_routers: self.all_routers })
    }
}
