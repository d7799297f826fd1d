//! The files of one run.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::bundles_csv::BundlesCsv;
use super::disk::SparingFile;
use super::folder::{write_json, write_problem};
use super::history_file::{self, HistoryFile};
use super::routes_csv::RoutesCsv;
use super::stored::told;
use super::{OutputFolder, Summary, Timing, statistics_csv};
use crate::check::statistics::Statistics;
use crate::input::{Problem, Remarks};
use crate::nodes::Keepsakes;
use crate::plan::Network;
use crate::scenario::Scenario;
use crate::sim::history::{Event, History, Journey};

type Out = BufWriter<SparingFile>;

pub struct RunFiles {
    pub keepsakes: Keepsakes,
    folder: PathBuf,
    bundles: BundlesCsv<Out>,
    history: HistoryFile<Out>,
    routes: (RoutesCsv, Out),
    statistics: Option<[Out; 2]>,
    timing: Out,
    summary: Out,
}

impl RunFiles {
    /// Creates every file now, so that a name that is taken is found before the run, not after.
    pub fn create(
        folder: &mut OutputFolder,
        prefix: &str,
        scenario: &Scenario,
        (router, rounded): (&str, Option<&Network>),
        remarks: &Remarks,
        keeps_packets: bool,
    ) -> io::Result<Self> {
        let name = |name: &str| format!("{prefix}{name}");
        let lives = (0..scenario.nodes.len())
            .flat_map(|node| (0..=scenario.nodes[node].kills.len()).map(move |life| (node, life)));
        let of_nodes = lives.map(|(node, life)| scenario.log_name(node, life) + ".log");
        let of_programs = (1..=scenario.programs.len()).map(|number| format!("program-{number}.log"));
        let keepsakes = Keepsakes {
            logs: Some(folder.logs(&name("logs"), of_nodes.chain(of_programs))?),
            packets: keeps_packets.then(|| folder.create_folder(&name("pcap"))).transpose()?,
            programs: (!scenario.programs.is_empty())
                .then(|| folder.create_folder(&name("programs")))
                .transpose()?,
        };
        for (file, text) in scenario.files(router) {
            folder.write(&name(&format!("inputs/{file}")), &text)?;
        }
        told::write_remarks(folder, prefix, remarks)?;
        rounded.into_iter().try_for_each(|rounded| told::write_router_plan(folder, prefix, rounded))?;
        let (path, scratch) = (folder.path().to_owned(), folder.scratch()?);
        let mut create = |file| folder.create(&name(file));
        Ok(Self {
            keepsakes,
            folder: path,
            bundles: BundlesCsv::new(create("bundles.csv")?)?,
            history: HistoryFile::new(create(history_file::NAME)?)?,
            routes: (RoutesCsv::new(scratch), create("routes.csv")?),
            statistics: match scenario.sampling {
                Some(_) => Some([create("statistics.csv")?, create("series.csv")?]),
                None => None,
            },
            timing: create("timing.json")?,
            // Last, so that it is there only if all the others are.
            summary: create("summary.json")?,
        })
    }

    pub fn finish(
        mut self,
        scenario: &Scenario,
        statistics: Option<&Statistics>,
        (summary, timing): (&Summary, &Timing),
    ) -> Result<(), Problem> {
        let write = || {
            if let Some((statistics, files)) = statistics.zip(self.statistics.as_mut()) {
                statistics_csv::write(scenario, statistics, files)?;
            }
            let (rows, mut routes) = self.routes;
            rows.finish(&mut routes)?;
            routes.flush()?;
            self.bundles.out.flush()?;
            self.history.finish()?;
            write_json(&mut self.timing, timing)?;
            write_json(&mut self.summary, summary)
        };
        write().map_err(|error| write_problem(&self.folder, error))
    }
}

impl History for RunFiles {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        self.history.record(event)?;
        self.routes.0.record(event)
    }

    fn conclude(&mut self, journey: &Journey) -> io::Result<()> {
        self.bundles.conclude(journey)
    }
}
