use std::path::PathBuf;

use super::options::PlanFlags;
use super::{Outcome, console};
use crate::plan::{ContactPlan, ReadFlags};
use crate::report::graphviz::{FlowFilter, flow_diagram, topology};
use crate::report::stored::StoredRun;
use crate::scenario::{Recipe, is_named_toml};
use crate::units::Time;

/// Print a diagram for Graphviz
#[derive(clap::Subcommand)]
#[command(after_help = "Example:\n  dtn-cosim graph flows out | dot -Tsvg > flows.svg")]
pub enum Command {
    /// The nodes, and the links between them
    #[command(after_help = "Example:\n  dtn-cosim graph topology plan.json | dot -Tsvg > topology.svg")]
    Topology {
        /// A plan, a scenario, or the folder that `run --out` wrote
        #[arg(value_name = "PATH")]
        source: PathBuf,
        #[command(flatten)]
        options: PlanFlags,
    },
    /// The bytes of each flow on each contact, with a column for each interval of the plan
    #[command(after_help = "Example:\n  dtn-cosim graph flows out --until 2h | dot -Tsvg > flows.svg")]
    Flows {
        /// The folder that `run --out` wrote
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Leave out what is earlier
        #[arg(long, value_name = "TIME", value_parser = Time::parse)]
        from: Option<Time>,
        /// Leave out what is later
        #[arg(long, value_name = "TIME", value_parser = Time::parse)]
        until: Option<Time>,
        /// Draw only this flow, counting from 0; may be given several times
        #[arg(long = "flow", value_name = "N")]
        flows: Vec<usize>,
    },
}

impl Command {
    pub fn execute(self) -> Outcome {
        console::print(match self {
            Self::Topology { source, options } => topology(&*if source.is_dir() {
                StoredRun::open(&source, console::show_steps)?.scenario.network
            } else if is_named_toml(&source) {
                Recipe::load(&source)?.with_settings(&ReadFlags::from(options).settings())?.check()?.network
            } else {
                ContactPlan::load(&source, &ReadFlags::from(options).read()?)?.network
            }),
            Self::Flows { folder, from, until, flows } => {
                console::warn_if_unfinished(&folder);
                flow_diagram(
                    &StoredRun::open(&folder, console::show_steps)?,
                    &FlowFilter { from, until, flows },
                )?
            }
        })?;
        Ok(true)
    }
}
