//! The runs that were measured on real HDTN in real time, as scenarios.

use std::ops::AddAssign;
use std::{fmt, fs};

use crate::support::{Case, Row, csv_rows, repository};

pub const TAGS: [&str; 5] = ["v1.0.0", "v1.1.0", "v1.2.1", "v1.3.1", "v2.0.0"];

/// Plans with their sinks, which have the highest node numbers.
const SINKS: [(&str, u64); 7] = [
    ("relay-then-direct", 3),
    ("missed-relay", 4),
    ("overlap", 3),
    ("back-to-back", 3),
    ("late-first-contact", 3),
    ("mesh-a", 6),
    ("mesh-b", 8),
];

pub struct Measured<T> {
    pub plan: String,
    pub algorithm: String,
    pub case: Case,
    pub expected: T,
}

fn read(path: &str) -> String {
    fs::read_to_string(repository("integration/measured").join(path)).unwrap()
}

pub fn plan_case(plan: &str, scenario: &str) -> Case {
    Case::with_plan(&read(&format!("plans/{plan}.json")), scenario)
}

/// The measured runs of a release, each with the text of its `routes.csv`.
pub fn route_tables(tag: &str) -> Vec<Measured<String>> {
    // The router of 2.0.0 is that of 1.3.1, file for file.
    let tag = if tag == "v2.0.0" { "v1.3.1" } else { tag };
    let files = fs::read_dir(repository("integration/measured/routes").join(tag)).unwrap();
    let mut names: Vec<_> = files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    let measured = |name: &String| {
        let (plan, algorithm) = name.trim_end_matches(".csv").split_once('.').unwrap();
        let case = match plan {
            "diamond-outage" => plan_case("diamond", "outage = [{ from = 1, to = 2, start = 5, end = 12 }]"),
            plan => plan_case(plan, ""),
        };
        Measured {
            plan: plan.into(),
            algorithm: algorithm.into(),
            case,
            expected: read(&format!("routes/{tag}/{name}")),
        }
    };
    names.iter().map(measured).collect()
}

/// The measured runs of an algorithm, each with its rows of `source,created_s,delivered_s`.
pub fn deliveries(algorithm: &str) -> Vec<Measured<Vec<Row>>> {
    let measured = |(plan, sink): (&str, u64)| {
        let sources: Vec<_> = (1..sink).collect();
        let traffic =
            format!("from = {sources:?}\nto = {sink}\nsize = 100\nstart = 0.5\ninterval = 1\ncount = 40");
        Measured {
            plan: plan.into(),
            algorithm: algorithm.into(),
            case: plan_case(plan, &format!("duration = 40\n[[traffic]]\n{traffic}")),
            expected: csv_rows(&read(&format!("deliveries/{plan}.{algorithm}.csv"))),
        }
    };
    SINKS.map(measured).into()
}

/// The measured runs under load, each with its times of delivery. Its case has `hdtn.json`, for `--hdtn-config`.
pub fn loaded() -> Vec<Measured<Vec<Option<f64>>>> {
    let folder = repository("integration/measured/loaded");
    let names = fs::read_dir(&folder).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    let mut plans: Vec<_> = names.filter_map(|name| Some(name.strip_suffix(".toml")?.to_owned())).collect();
    plans.sort();
    let measured = |plan: String| {
        let (case, text) =
            (Case::empty(), |ending: &str| fs::read_to_string(folder.join(format!("{plan}.{ending}"))));
        case.write("scenario.toml", text("toml").unwrap());
        case.write(&format!("{plan}.json"), text("json").unwrap());
        case.write("hdtn.json", text("hdtn.json").unwrap_or("{}".into()));
        let expected =
            csv_rows(&text("real.csv").unwrap()).iter().map(|row| row["delivered_s"].parse().ok()).collect();
        Measured { plan, algorithm: "cgr".into(), case, expected }
    };
    plans.into_iter().map(measured).collect()
}

/// How far two runs agree on which bundles were delivered, and when.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    pub bundles: usize,
    pub same_fate: usize,
    pub same_time: usize,
}

impl Score {
    pub fn of(real: &[Option<f64>], other: &[Option<f64>]) -> Self {
        assert_eq!(real.len(), other.len());
        let alike = || real.iter().zip(other).filter(|(real, other)| real.is_some() == other.is_some());
        let same_time =
            alike().filter(|(real, other)| (real.unwrap_or(0.0) - other.unwrap_or(0.0)).abs() <= 0.3).count();
        Self { bundles: real.len(), same_fate: alike().count(), same_time }
    }
}

impl AddAssign for Score {
    fn add_assign(&mut self, other: Self) {
        self.bundles += other.bundles;
        self.same_fate += other.same_fate;
        self.same_time += other.same_time;
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [fate, time] =
            [self.same_fate, self.same_time].map(|count| 100.0 * count as f64 / self.bundles as f64);
        write!(f, "fate {} ({fate:.1}%), time {} ({time:.1}%)", self.same_fate, self.same_time)
    }
}
