//! A comparison of two routers as `verdict.json`, from which its other reports are made, and as witnesses.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::difference::Difference;
use super::trial::{Pair, Tried};
use super::witness::DifferenceWitness;
use crate::check::setbacks::Harm;
use crate::host::Resources;
use crate::input::Problem;
use crate::input::digest::digest;
use crate::job::Error;
use crate::job::validate::BISECT_ABORT;
use crate::job::validate::journeys::MOST_SPANS;
use crate::job::validate::output::{Skipped, command, limits, links_of};
use crate::job::validate::request::Work;
use crate::job::validate::subject::SubjectOrigin;
use crate::job::validate::{Against, ValidateJob};
use crate::report::stored::verdict::{Change, ResourcesOfBoth, Standing, Totals, Verdict, WitnessEntry};
use crate::report::wording::{counted, seconds};
use crate::report::{OutputFolder, ResourceUse};
use crate::units::Time;

const FORMAT_VERSION: u32 = 1;
const MOST_PARTS_OF_A_SMALL_PLAN: usize = 60;

/// A position among the subjects that were tried, and one among its differences.
type Place = (usize, usize);

pub struct Comparison<'a> {
    job: &'a ValidateJob,
    accepts_mixed: bool,
    pair: &'a Pair,
    work: &'a Work,
    pub tried: Vec<Tried>,
    untried: usize,
    /// Each router's differences for the worse: by cause, the gravest first.
    ranked: [Vec<Place>; 2],
    pub witnesses: BTreeMap<Place, DifferenceWitness>,
}

/// What cannot be weighed comes first.
fn graver_first(one: Option<Harm>, other: Option<Harm>) -> Ordering {
    let weights = |harm: Option<Harm>| harm.map_or([f64::INFINITY; 4], |harm| harm.weights());
    weights(other).partial_cmp(&weights(one)).unwrap_or(Ordering::Equal)
}

impl<'a> Comparison<'a> {
    pub fn new(
        job: &'a ValidateJob,
        against: &Against,
        (pair, work): (&'a Pair, &'a Work),
        tried: Vec<Tried>,
        untried: usize,
    ) -> Result<Self, Error> {
        if let Some(why) = tried.iter().map(|(_, trial)| trial.left_out.as_ref()).collect::<Option<Vec<_>>>()
        {
            let why = why.first().map_or("there is none", |why| why);
            let code = if job.bisect { BISECT_ABORT } else { 3 };
            return Err(Error::of_runs(format!("no plan could be judged: {why}"), code));
        }
        let (accepts_mixed, ranked, witnesses) = (against.accepts_mixed, Default::default(), BTreeMap::new());
        let mut it = Self { job, accepts_mixed, pair, work, tried, untried, ranked, witnesses };
        it.ranked = [0, 1].map(|worse| it.rank(worse));
        Ok(it)
    }

    fn at(&self, (position, number): Place) -> &Difference {
        &self.tried[position].1.differences[number]
    }

    fn rank(&self, worse: usize) -> Vec<Place> {
        let all = self.tried.iter().enumerate().flat_map(|(position, (_, trial))| {
            (0..trial.differences.len()).map(move |number| (position, number))
        });
        let (mut places, mut of_causes) =
            (Vec::from_iter(all.filter(|&it| self.at(it).worse == worse)), BTreeMap::new());
        for Difference { headline, harm, .. } in places.iter().map(|&place| self.at(place)) {
            harm.iter().for_each(|&harm| of_causes.entry(headline).or_insert_with(Harm::default).add(harm));
        }
        places.sort_by(|&one, &other| {
            let [one, other] = [one, other].map(|place| self.at(place));
            let [ones, others] = [one, other].map(|it| of_causes.get(&it.headline).copied());
            graver_first(ones, others)
                .then(one.headline.cmp(other.headline))
                .then(graver_first(one.harm, other.harm))
        });
        places
    }

    /// The difference whose witness stands for this one: itself on a user's plan, and otherwise its like on the
    /// smallest plan. Among small plans one with no stretch is plainer, and among large ones a stretch is quicker to undo.
    fn representative(&self, place: Place) -> Place {
        let is_own =
            |(position, _): Place| matches!(self.tried[position].0.origin, SubjectOrigin::File { .. });
        let ours = self.at(place);
        let alike = self.ranked[ours.worse]
            .iter()
            .filter(|&&other| !is_own(other) && self.at(other).class() == ours.class());
        let size = |&&(position, _): &&Place| {
            let subject = &self.tried[position].0;
            let is_large = subject.parts() > MOST_PARTS_OF_A_SMALL_PLAN;
            (is_large, subject.only.is_some() != is_large, subject.parts(), position)
        };
        alike.min_by_key(size).filter(|_| !is_own(place)).map_or(place, |&first| first)
    }

    /// The differences that get a witness of their own, with at `most` so many for each router.
    pub fn witness_order(&self, most: Option<usize>) -> Vec<Place> {
        let own = |ranked: &'_ Vec<Place>| {
            let mut seen = BTreeSet::new();
            let firsts =
                ranked.iter().map(|&place| self.representative(place)).filter(|&place| seen.insert(place));
            Vec::from_iter(firsts.take(most.unwrap_or(usize::MAX)))
        };
        self.ranked.iter().flat_map(own).collect()
    }

    /// A witness's first comment, and its folder. Neither says which router is the new one.
    fn label(found: &DifferenceWitness) -> (String, String) {
        let Difference { headline, kind, scene, .. } = &found.difference;
        let (worse, better) = (&scene.worse.words, &scene.better.words);
        let about = format!(
            "{headline}.\n{}:\n- under the worse router: {worse};\n- under the better: {better}.",
            scene.about
        );
        let name = digest(found.witness.files(&about).iter().map(|(_, text)| text.as_bytes()));
        (about, format!("witnesses/{kind}-{}", &name[..8]))
    }

    pub fn write(&self, folder: &mut OutputFolder) -> Result<(), Problem> {
        let mut written = BTreeSet::new();
        for found in self.witnesses.values() {
            let (about, place) = Self::label(found);
            if written.insert(place.clone()) {
                found.witness.write(folder, &place, &about).map_err(folder.problem())?;
            }
        }
        // Apart, so that the verdict is the same on every run.
        folder.write_json("timing.json", &self.resources())?;
        folder.write_json("verdict.json", &self.document())
    }

    pub fn resources(&self) -> ResourcesOfBoth {
        let [router, against] = [0, 1].map(|build| {
            let mut all = Resources::default();
            self.tried.iter().for_each(|(_, trial)| all.add(trial.resources[build]));
            ResourceUse::from(&all)
        });
        ResourcesOfBoth { format_version: FORMAT_VERSION, router, against }
    }

    pub fn document(&self) -> Verdict {
        let places =
            BTreeMap::from_iter(self.witnesses.iter().map(|(&place, found)| (place, Self::label(found).1)));
        let changes = |worse: usize| {
            Vec::from_iter(self.ranked[worse].iter().map(|&place| self.change(place, &places)))
        };
        let (regressions, improvements) = (changes(0), changes(1));
        let (lost, gained) = (Totals::of(&regressions), Totals::of(&improvements));
        let standing = Standing::of(&regressions, &improvements);
        let totals_are_better = gained.outweigh(&lost);
        let mut witnesses = BTreeMap::new();
        for (place, found) in &self.witnesses {
            witnesses.insert(&places[place], self.entry(found, &places[place]));
        }
        let judged = || self.tried.iter().filter(|(_, trial)| trial.left_out.is_none());
        let skipped = Vec::from_iter(self.tried.iter().filter_map(|(subject, trial)| {
            Some(Skipped { plan: subject.name.clone(), reason: trial.left_out.clone()?, fails: false })
        }));
        Verdict {
            format_version: FORMAT_VERSION,
            verdict: standing,
            whole_nodes: false,
            suspicions_tested: None,
            passed: standing.passes(self.accepts_mixed && totals_are_better),
            totals_are_better,
            router: self.pair.routers[0].title(),
            against: self.pair.routers[1].title(),
            suite: self.work.selection.suite,
            seed: self.work.selection.seed,
            regression_totals: lost,
            improvement_totals: gained,
            regressions,
            improvements,
            witnesses: witnesses.into_values().collect(),
            plans: judged().map(|(subject, _)| subject.name.clone()).collect(),
            harmless_changes: (judged()
                .filter(|(_, trial)| trial.they_differ && trial.differences.is_empty()))
            .map(|(subject, _)| subject.name.clone())
            .collect(),
            limits: self.limits(&skipped),
            skipped,
        }
    }

    fn change(&self, place: Place, places: &BTreeMap<Place, String>) -> Change {
        let (Difference { kind, cause, headline, harm, scene, .. }, subject) =
            (self.at(place), &self.tried[place.0].0);
        let mut names = subject.scenario.network.names.clone();
        names.retain(|node, _| *node == scene.node || self.at(place).nodes().contains(node));
        Change {
            kind: (*kind).to_owned(),
            plan: subject.name.clone(),
            witness: places.get(&self.representative(place)).map(|folder| format!("{folder}/scenario.toml")),
            cause: *cause,
            headline: (*headline).to_owned(),
            harm: *harm,
            chance: None,
            scene: scene.clone(),
            names,
        }
    }

    fn entry(
        &self,
        DifferenceWitness { witness, difference }: &DifferenceWitness,
        place: &str,
    ) -> WitnessEntry {
        let (scene, worse) = (&difference.scene, difference.worse);
        let flags = |build: usize| self.work.options.flags(&self.pair.routers[build]);
        let paths = [
            scene.worse.path.clone(),
            scene.better.path.clone(),
            difference.nodes().into_iter().take(2).collect(),
        ];
        let time = Time::of_secs_f64(scene.time_s.unwrap_or_default());
        WitnessEntry {
            witness: format!("{place}/scenario.toml"),
            confirmed: witness.confirmed,
            minimal: witness.is_minimal,
            contacts: witness.contacts(),
            scene: scene.clone(),
            links: links_of(&witness.scenario, &paths, time, Time::NEVER),
            fails: command(place, &flags(worse)),
            passes: command(place, &flags(1 - worse)),
        }
    }

    fn limits(&self, skipped: &[Skipped]) -> Vec<String> {
        let cut = Vec::from_iter(
            self.tried.iter().filter(|(_, trial)| trial.is_cut).map(|(subject, _)| &*subject.name),
        );
        let mut all = limits(&self.work.selection, self.job.shard, skipped, &cut);
        let by_chance_s: f64 = self.tried.iter().map(|(_, trial)| trial.by_chance_s).sum();
        all.extend((by_chance_s > 0.0).then(|| {
            let time = seconds(by_chance_s);
            format!("for {time} added up, bundles fare differently through no fault of the worse router, which could not know what lay ahead; that is not counted")
        }));
        let thinned = self.tried.iter().filter(|(_, trial)| trial.is_thinned).count() as u64;
        all.extend((thinned > 0).then(|| {
            format!(
                "on {}, only {MOST_SPANS} spans of time with like faults were followed, so the totals may be too low",
                counted(thinned, "plan")
            )
        }));
        let has_process = self.pair.routers.each_ref().map(|router| !router.is_in_process());
        all.extend((has_process[0] != has_process[1]).then(|| {
            "only one of the routers has a process of its own, so their speed was not compared".to_owned()
        }));
        all.extend((self.untried > 0).then(|| {
            format!(
                "a router kept hanging or running out of time, so {} did not run",
                counted(self.untried as u64, "further plan")
            )
        }));
        all
    }
}
