//! How every bundle of a run has ended, packed so that the page can look up any.

use std::collections::BTreeMap;
use std::io;

use base64::Engine;
use indexmap::IndexSet;
use serde_json::{Value, json};

use crate::check::prospect::{Prospect, Prospects};
use crate::report::reasons::explain;
use crate::report::stored::StoredRun;
use crate::report::story::outcome;
use crate::sim::history::{BundleId, Event, Fate, History};
use crate::units::{NodeId, Size, Time};

/// How many bundles the ledgers of a page have in all, and up to how many they have their times and paths too.
pub const MOST_BUNDLES: u64 = 4_000_000;
pub const MOST_IN_DETAIL: u64 = 200_000;

#[derive(Clone, Copy, Default)]
struct Row {
    /// Positions among the ledger's endings and paths.
    ending: u32,
    path: u32,
    size: Size,
    created: Time,
    ended: Time,
}

/// What bundles have in common that ended alike.
struct Ending {
    flow: usize,
    node: NodeId,
    fate: Fate,
    /// The position of their group among the summary's undelivered bundles.
    group: Option<usize>,
}

/// The script's `Ledger`. From `ending` on, each field has a cell for each bundle.
#[derive(serde::Serialize)]
struct Columns<'a> {
    endings: Vec<Value>,
    paths: Vec<&'a str>,
    ending: Vec<u32>,
    path: Vec<u32>,
    size: Vec<f64>,
    created: Vec<f64>,
    ended: Vec<f64>,
}

pub struct Ledger<'a> {
    run: &'a StoredRun,
    prospects: Prospects<'a>,
    /// By bundle, from the first.
    rows: Vec<Row>,
    endings: Vec<Ending>,
    known: BTreeMap<(usize, NodeId, Fate, Option<Prospect>), u32>,
    /// The positions of the summary's groups of undelivered bundles, by node and destination.
    groups: BTreeMap<[NodeId; 2], Vec<usize>>,
    /// The first is for a path that is not known.
    paths: IndexSet<String>,
    /// The first bundle of each of those groups.
    pub firsts: BTreeMap<usize, BundleId>,
}

impl<'a> Ledger<'a> {
    /// A ledger of the run's first `length` bundles, which its history is to fill.
    pub fn new(run: &'a StoredRun, length: u64) -> Self {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (position, group) in run.summary.undelivered.iter().enumerate() {
            groups.entry([group.node, group.destination]).or_default().push(position);
        }
        let (prospects, mut paths) =
            (Prospects::new(&run.scenario, run.rounded.clone()), IndexSet::from([String::new()]));
        let (mut rows, (endings, known, firsts)) =
            (vec![Row::default(); length as usize], Default::default());
        run.for_each_path(|id, path| {
            if let Some(row) = id.checked_sub(1).and_then(|position| rows.get_mut(position as usize)) {
                row.path =
                    paths.get_index_of(path).unwrap_or_else(|| paths.insert_full(path.to_owned()).0) as u32;
            }
        });
        Self { run, prospects, rows, endings, known, groups, paths, firsts }
    }

    fn row(&self, id: BundleId) -> Option<(&Row, &Ending)> {
        let row = self.rows.get(id.checked_sub(1)? as usize)?;
        Some((row, self.endings.get(row.ending as usize)?))
    }

    fn why(&self, ending: &Ending) -> String {
        let explanation = |group: usize| self.run.summary.undelivered[group].explanation.clone();
        ending.group.map_or_else(|| explain(ending.fate, &self.run.scenario.network), explanation)
    }

    pub fn fate(&self, id: BundleId) -> Option<&'static str> {
        self.row(id).map(|(_, ending)| ending.fate.name())
    }

    /// How the bundle has ended, and by which path.
    pub fn words(&self, id: BundleId) -> String {
        let words = |(row, ending): (&Row, &Ending)| {
            let place = self.run.scenario.network.label(ending.node);
            let outcome = outcome(ending.fate, &place, row.created..row.ended, &self.why(ending));
            let path = self.paths[row.path as usize].split(',').next().filter(|it| it.contains(' '));
            outcome + &path.map(|it| format!("; by {}", it.replace(' ', " → "))).unwrap_or_default()
        };
        self.row(id).map_or("not created".to_owned(), words)
    }

    fn course(&self, id: BundleId) -> Option<(&str, Time, &str)> {
        self.row(id).map(|(row, ending)| (ending.fate.name(), row.ended, &*self.paths[row.path as usize]))
    }

    /// The bundles that have another fate, end or path in one of these ledgers than in the first.
    pub fn differing(ledgers: &[Self]) -> Vec<BundleId> {
        let is_alike = |other: &Self, id| ledgers[0].course(id) == other.course(id);
        let length = ledgers.iter().map(|it| it.rows.len() as u64).max().unwrap_or_default();
        (1..=length).filter(|&id| !ledgers[1..].iter().all(|other| is_alike(other, id))).collect()
    }

    /// Its columns, as deflated JSON in Base64.
    pub fn packed(&self, is_in_detail: bool) -> Value {
        let ending = |it: &Ending| json!({"flow": it.flow, "node": it.node.to_string(), "fate": it.fate.name(), "why": self.why(it)});
        let column =
            |cell: fn(&Row) -> f64| Vec::from_iter(self.rows.iter().filter(|_| is_in_detail).map(cell));
        let columns = Columns {
            endings: self.endings.iter().map(ending).collect(),
            paths: self.paths.iter().filter(|_| is_in_detail).flat_map(|it| it.split(',').next()).collect(),
            ending: self.rows.iter().map(|row| row.ending).collect(),
            path: self.rows.iter().filter(|_| is_in_detail).map(|row| row.path).collect(),
            size: column(|row| row.size.0 as f64),
            created: column(|row| row.created.as_secs_f64()),
            ended: column(|row| row.ended.as_secs_f64()),
        };
        let deflated =
            miniz_oxide::deflate::compress_to_vec_zlib(&serde_json::to_vec(&columns).unwrap_or_default(), 6);
        base64::engine::general_purpose::STANDARD.encode(deflated).into()
    }
}

impl History for Ledger<'_> {
    fn record(&mut self, event: &Event) -> io::Result<()> {
        let Event::Ended { time, bundle, node, fate, flow, size, age } = *event else { return Ok(()) };
        let Self { run, prospects, endings, groups, .. } = self;
        let (settings, created) = (&run.scenario.flows[flow], time - age);
        let prospect = (fate != Fate::Delivered).then(|| prospects.of(settings, created));
        let ending = *self.known.entry((flow, node, fate, prospect)).or_insert_with(|| {
            let ends = [node, run.scenario.network.nodes[settings.to]];
            let group = groups.get(&ends).into_iter().flatten().copied().find(|&position| {
                let group = &run.summary.undelivered[position];
                group.is_of(ends, fate) && group.prospect.is_none_or(|it| Some(it) == prospect)
            });
            endings.push(Ending { flow, node, fate, group });
            endings.len() as u32 - 1
        });
        if let Some(group) = self.endings[ending as usize].group {
            self.firsts.entry(group).and_modify(|first| *first = bundle.min(*first)).or_insert(bundle);
        }
        if let Some(row) = bundle.checked_sub(1).and_then(|position| self.rows.get_mut(position as usize)) {
            *row = Row { ending, size, created, ended: time, ..*row };
        }
        Ok(())
    }
}
