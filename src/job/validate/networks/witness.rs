//! The smallest network that still shows a fault, as a scenario that fails on it.

use super::evidence::Standard;
use super::sample::{Build, Margins, Measure, Sample};
use super::{Case, Gate, testing_orders};
use crate::input::digest::digest;
use crate::input::document::Value;
use crate::input::field::Field;
use crate::input::{Problem, Source, one_line};
use crate::job::Error;
use crate::plan::Format;
use crate::plan::write::hdtn_text;
use crate::report::OutputFolder;
use crate::scenario::{Change, PlanFile, Scenario, USUAL_SEED};

/// Networks that are tried for one witness. A count, so that every machine gives the same.
const MOST_TRIALS: usize = 60;
const LISTS: [&str; 6] = ["kill", "outage", "link", "node", "traffic", "program"];
const SETTINGS: [&str; 2] = ["hdtn_config", "hdtn_node"];

/// A run in which the `worse` build has more than `most` of a measure.
#[derive(Clone, Copy)]
pub struct Lead<'a> {
    pub case: &'a Case,
    pub measure: Measure,
    pub order: u64,
    pub most: f64,
    pub worse: usize,
    /// The build that is to pass, with how much better it must be.
    pub better: Option<(usize, Margins)>,
}

pub struct Witness {
    pub scenario: Scenario,
    /// Its folder.
    pub place: String,
    about: String,
    pub is_minimal: bool,
    /// Whether it has failed under the worse build, and held under any better one.
    pub confirmed: bool,
    pub failing: Sample,
    pub passing: Option<Sample>,
}

/// Each way to make the scenario a step smaller, the larger steps first.
fn simplifications(scenario: &Scenario) -> Vec<Change> {
    let (root, plan) = (scenario.recipe.root(), &scenario.plan);
    let entries = |key| root.member(key).map(|it| it.elements()).unwrap_or_default();
    let removals = LISTS
        .into_iter()
        .flat_map(|key| (0..entries(key).len()).rev().map(move |position| format!("{key}.{position}")));
    let settings = SETTINGS.into_iter().filter_map(|key| root.member(key)).flat_map(|table| table.members());
    let removals =
        removals.chain(settings.map(|field| field.key().to_owned())).map(|key| Change::Key(key, None));
    let halve = |count: Field| {
        Some(Change::Key(
            count.key().to_owned(),
            Some(Value::number(count.whole().ok().filter(|&it| it > 1)? / 2)),
        ))
    };
    let halvings = entries("traffic").into_iter().filter_map(|flow| halve(flow.member("count")?));
    let contacts = if plan.format == Format::Hdtn { 0..plan.contacts.len() } else { 0..0 };
    let smaller_plans = contacts.rev().map(|position| {
        let text = hdtn_text(&[&plan.contacts[..position], &plan.contacts[position + 1..]].concat());
        Change::Plan(PlanFile::Unsaved(
            format!("plan-{}.json", digest([text.as_bytes()])),
            Source::new("plan.json", text),
        ))
    });
    removals.chain(halvings).chain(smaller_plans).collect()
}

pub fn write(
    scenario: &Scenario,
    build: &Build,
    folder: &mut OutputFolder,
    place: &str,
    about: &str,
) -> Result<(), Problem> {
    let comment = String::from_iter(about.lines().map(|line| format!("# {}\n", one_line(line))));
    for (name, text) in scenario.files(&build.router.spec()) {
        let text = if name == "scenario.toml" { comment.clone() + &text } else { text };
        folder.write(&format!("{place}/{name}"), &text).map_err(folder.problem())?;
    }
    Ok(())
}

impl Witness {
    pub fn path(&self) -> String {
        format!("{}/scenario.toml", self.place)
    }

    pub fn write(&self, worse: &Build, folder: &mut OutputFolder) -> Result<(), Problem> {
        write(&self.scenario, worse, folder, &self.place, &self.about)
    }
}

impl Gate<'_> {
    /// The most that may be expected of the scenario, if the worse build has more. A better one runs under `orders`.
    fn bound_broken(&self, lead: Lead, scenario: &Scenario, orders: &[u64]) -> Result<Option<f64>, Error> {
        let failing = match self.sample(lead.worse, scenario, lead.order) {
            Err(Error::Input { .. }) => return Ok(None),
            sample => sample?,
        };
        let is_fault = matches!(lead.measure, Measure::Faults(_));
        let Some(value) = failing.value(lead.measure).filter(|&value| value > 0.0 || !is_fault) else {
            return Ok(None);
        };
        let Some((better, margins)) = lead.better else { return Ok(Some(0.0)) };
        let passing = orders
            .iter()
            .map(|&order| self.sample(better, scenario, order))
            .collect::<Result<Vec<_>, _>>()?;
        let most = lead.measure.allowance(Standard::of(&passing, lead.measure).worst, margins);
        Ok((value > most && !passing.iter().any(Sample::has_ended_early)).then_some(most))
    }

    /// Each smaller scenario that has shown the lead, in turn, and whether every trial has been made.
    fn shrink(&self, lead: Lead) -> Result<(Vec<Scenario>, bool), Error> {
        let (mut steps, mut trials, mut position, mut failures) = (Vec::<Scenario>::new(), 0, 0, 0);
        loop {
            let scenario = steps.last().unwrap_or(&lead.case.scenario);
            let changes = simplifications(scenario);
            if failures >= changes.len() || trials == MOST_TRIALS {
                return Ok((steps, failures >= changes.len()));
            }
            position %= changes.len();
            let smaller = scenario.changed([changes[position].clone()]).ok();
            trials += usize::from(smaller.is_some());
            match smaller {
                Some(smaller) if self.bound_broken(lead, &smaller, &[lead.order])?.is_some() => {
                    steps.push(smaller);
                    failures = 0;
                }
                _ => (position, failures) = (position + 1, failures + 1),
            }
        }
    }

    pub(super) fn witness(&self, lead: Lead) -> Result<Witness, Error> {
        let Lead { case, measure, order, .. } = lead;
        // A baseline does not say what its build does on a smaller network.
        let (steps, mut is_minimal) =
            if lead.better.is_none() && lead.most > 0.0 { (Vec::new(), false) } else { self.shrink(lead)? };
        // The search may have drifted into a race, so the better build must pass under other orders too.
        let orders =
            indexmap::IndexSet::<_>::from_iter([order, USUAL_SEED].into_iter().chain(testing_orders(0..3)));
        let (orders, mut found) = (Vec::from_iter(orders), (&case.scenario, lead.most));
        for step in steps.iter().rev() {
            if let Some(most) = self.bound_broken(lead, step, &orders)? {
                found = (step, most);
                break;
            }
            is_minimal = false;
        }
        let (smallest, most) = found;
        let failing = self.sample(lead.worse, smallest, order)?;
        let passing = lead.better.map(|(better, _)| self.sample(better, smallest, order)).transpose()?;
        let holds =
            |sample: &Sample| !sample.has_ended_early() && sample.value(measure).is_some_and(|it| it <= most);
        let order =
            Change::Key("thread_order".to_owned(), (order != smallest.seed).then(|| Value::number(order)));
        let scenario =
            smallest.changed([order, Change::Key("expect".to_owned(), measure.expectation(most))])?;
        let name = digest([scenario.to_toml("", "").as_bytes(), scenario.plan.source.text.as_bytes()]);
        Ok(Witness {
            place: format!("witnesses/{}-{}", measure.name(), &name[..8]),
            about: format!(
                "{}, on a network that was cut from {}.\n{}",
                measure.headline(),
                case.name,
                failing.words(measure)
            ),
            confirmed: !holds(&failing) && passing.as_ref().is_none_or(holds),
            scenario,
            is_minimal,
            failing,
            passing,
        })
    }
}
