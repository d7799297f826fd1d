//! `stress.json`: what each failure would cost, how far passes may slip, and what storage the nodes need.

use serde::{Deserialize, Serialize};

use crate::plan::{Names, label};
use crate::report::wording::{HOUR, grouped, grouped_count, length, moment, rounded, seconds, span};
use crate::sim::Holding;
use crate::units::{NodeId, Time, in_seconds};

#[derive(Serialize, Deserialize)]
pub struct Stress {
    pub format_version: u32,
    pub scenario: String,
    pub router: String,
    pub passed: bool,
    /// Whether the scenario has an `[expect]`.
    pub has_expectations: bool,
    #[serde(rename = "duration_s", with = "in_seconds")]
    pub duration: Time,
    pub names: Names,
    pub flows: Vec<FlowUnderStress>,
    /// The run in which nothing fails and each single failure, worst first.
    pub rows: Vec<Row>,
    /// The pairs of lost contacts that were tried, worst first.
    pub pairs: Vec<Row>,
    /// The pairs that might matter, and for which the budget had no run.
    pub pairs_left_out: usize,
    pub margins: Vec<Margin>,
    /// One for each flow, or none if nothing was drawn.
    pub chances: Vec<Chance>,
    pub storage: Vec<Need>,
    /// What the result does not cover.
    pub limits: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct FlowUnderStress {
    pub source: NodeId,
    pub destination: NodeId,
    /// With nothing failing.
    pub created: u64,
    pub delivered: u64,
    /// The most latency that counts as on time. Without it, any delivery does.
    pub deadline_s: Option<f64>,
}

/// One thing that goes wrong.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::IntoStaticStr,
)]
#[serde(tag = "what", rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Contingency {
    Contact {
        from: NodeId,
        to: NodeId,
        #[serde(rename = "start_s", with = "in_seconds")]
        start: Time,
        #[serde(rename = "end_s", with = "in_seconds")]
        end: Time,
    },
    Link {
        from: NodeId,
        to: NodeId,
    },
    Node {
        from: NodeId,
    },
    LateStart {
        from: NodeId,
        #[serde(rename = "end_s", with = "in_seconds")]
        end: Time,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Row {
    pub failures: Vec<Contingency>,
    /// What to give `run` with `--set`, to repeat it.
    pub settings: Vec<String>,
    /// The file in the folder that has it as a scenario, if one was written.
    pub scenario: Option<String>,
    /// Why its run gave no result. All its figures are then 0.
    pub error: Option<String>,
    #[serde(flatten)]
    pub effect: Effect,
}

/// How a run differs from that in which nothing fails.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Effect {
    #[serde(flatten)]
    pub total: Harm,
    /// The flows that fare otherwise, each with its position.
    pub flows: Vec<(usize, Harm)>,
    /// The keys of `[expect]` that fail.
    pub broken: Vec<String>,
    /// Whether it was proved, with no run, that every bundle fares as with nothing failing.
    pub skipped: bool,
    /// Whether losses are drawn, and as many bundles arrive as before, so that the lost are only others than before.
    pub lost_by_chance: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Harm {
    pub delivered: u64,
    /// The bundles that are delivered with nothing failing, and not here.
    pub lost: u64,
    /// Those of the lost for which no route was left.
    pub beyond_any_router: u64,
    /// The bundles that are on time with nothing failing, and here are delivered after their deadline.
    pub late: u64,
    /// The sum of how much later each bundle arrives, of those that arrive both times. It may be below 0.
    pub delay_added_s: f64,
    pub most_delay_added_s: f64,
}

/// How far a critical pass may slip with no bundle lost or late, and no expectation broken.
#[derive(Serialize, Deserialize)]
pub struct Margin {
    #[serde(flatten)]
    pub contact: Contingency,
    #[serde(rename = "late_s", with = "in_seconds")]
    pub late: Time,
    #[serde(rename = "short_s", with = "in_seconds")]
    pub short: Time,
    /// A slip that is this much larger does harm.
    #[serde(rename = "step_s", with = "in_seconds")]
    pub step: Time,
}

/// In how many draws all of a flow's bundles were on time.
#[derive(Serialize, Deserialize)]
pub struct Chance {
    pub draws: u64,
    pub met: u64,
    /// `None` for a flow that never creates a bundle.
    pub chance: Option<f64>,
    /// The bounds of Clopper and Pearson's 95% interval.
    pub ci_low: f64,
    pub ci_high: f64,
    /// The share of its bundles that were on time, over all the draws.
    pub share_on_time: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub struct Need {
    pub node: NodeId,
    pub usual: Holding,
    pub worst: Holding,
    /// The first single failure under which it needs that, if it is more than usual.
    pub worst_failure: Option<Contingency>,
}

impl Contingency {
    pub fn words(self, names: &Names) -> String {
        let name = |node| label(names, node);
        match self {
            Self::Contact { from, to, start, end } => {
                format!("the contact {} → {}, {}", name(from), name(to), span(start, end))
            }
            Self::Link { from, to } => format!("the link {} → {}", name(from), name(to)),
            Self::Node { from } => format!("node {}", name(from)),
            Self::LateStart { from, end } => format!("node {} starting at {}", name(from), moment(end)),
        }
    }
}

impl Harm {
    pub fn loss_words(&self) -> String {
        let (lost, left) = (grouped_count(self.lost, "bundle"), self.lost - self.beyond_any_router);
        match (self.beyond_any_router, left) {
            (0, 0) => "no bundle".to_owned(),
            (_, 0) => format!("{lost}, which no router could save"),
            (0, _) => format!("{lost}, although a route is left"),
            _ => format!("{lost}, {} of them although a route is left", grouped(left)),
        }
    }

    pub fn delay_words(&self) -> String {
        if self.most_delay_added_s > 0.0 { seconds(self.most_delay_added_s) } else { "none".to_owned() }
    }
}

impl Row {
    pub fn words(&self, names: &Names) -> String {
        let each = Vec::from_iter(self.failures.iter().map(|it| it.words(names)));
        if each.is_empty() { "nothing".to_owned() } else { each.join(" and ") }
    }

    /// The keys of `[expect]` that fail here, and hold in `usual`.
    pub fn newly_broken(&self, usual: &Self) -> Vec<&str> {
        self.effect
            .broken
            .iter()
            .filter(|key| !usual.effect.broken.contains(key))
            .map(String::as_str)
            .collect()
    }

    /// Whether it makes a bundle lost or late, breaks an expectation, or gives no result.
    pub fn is_harmful(&self, usual: &Self) -> bool {
        self.error.is_some()
            || (self.effect.total.lost > 0 && !self.effect.lost_by_chance)
            || self.effect.total.late > 0
            || !self.newly_broken(usual).is_empty()
    }

    pub fn changes_nothing(&self, usual: &Self) -> bool {
        !self.is_harmful(usual) && self.effect.flows.is_empty()
    }
}

impl Margin {
    pub fn words(&self, names: &Names) -> String {
        // Hours are rounded to the minute, which may be more than the margin.
        let exactly = |time: Time| if time < HOUR { length(time) } else { format!("{time} s") };
        format!(
            "{} may begin {} late, or end {} early",
            self.contact.words(names),
            exactly(self.late),
            exactly(self.short)
        )
    }
}

impl Chance {
    pub fn words(&self) -> String {
        let Some(chance) = self.chance else { return "no bundle to tell by".to_owned() };
        let [chance, low, high] = [chance, self.ci_low, self.ci_high].map(|it| rounded(it * 100.0, 3));
        format!("{chance}% ({low}% to {high}%)")
    }
}

impl Stress {
    /// The run in which nothing fails, unless the document is damaged.
    pub fn usual(&self) -> Option<&Row> {
        self.rows.iter().find(|row| row.failures.is_empty())
    }

    pub fn harmful<'a>(&'a self, rows: &'a [Row]) -> Vec<&'a Row> {
        self.usual()
            .map(|usual| rows.iter().filter(|row| row.is_harmful(usual)).collect())
            .unwrap_or_default()
    }

    /// The harmful failures, but for those of a flow's own source or destination that harm no other flow.
    pub fn single_points(&self) -> Vec<&Row> {
        let is_only_an_end = |row: &Row| match row.failures[..] {
            [Contingency::Node { from }] if row.error.is_none() => {
                let mut harmed =
                    row.effect.flows.iter().filter(|(_, harm)| harm.lost + harm.late > 0).peekable();
                harmed.peek().is_some()
                    && harmed.all(|it| {
                        self.flows
                            .get(it.0)
                            .is_some_and(|flow| [flow.source, flow.destination].contains(&from))
                    })
            }
            _ => false,
        };
        self.harmful(&self.rows).into_iter().filter(|row| !is_only_an_end(row)).collect()
    }

    pub fn headline(&self) -> String {
        let tried = grouped_count(self.rows.len().saturating_sub(1) as u64, "failure");
        match self.single_points().len() as u64 {
            0 if self.flows.iter().all(|flow| flow.delivered == 0) => {
                "No bundle arrives even with nothing failing".to_owned()
            }
            0 => format!("No single point of failure among {tried}, apart from the traffic's own ends"),
            1 => format!("1 single point of failure among {tried}"),
            count => format!("{} single points of failure among {tried}", grouped(count)),
        }
    }

    pub fn flow_words(&self, flow: &FlowUnderStress) -> String {
        format!("{} → {}", label(&self.names, flow.source), label(&self.names, flow.destination))
    }

    /// The failure on the way that a flow suffers most from, if any changes how it fares.
    pub fn worst_for(&self, position: usize) -> Option<(&Row, Harm)> {
        let flow = self.flows.get(position)?;
        let is_an_end = |row: &&Row| matches!(row.failures[..], [Contingency::Node { from }] if [flow.source, flow.destination].contains(&from));
        let of_row = |row| {
            let Row { effect, .. }: &Row = row;
            Some((row, effect.flows[effect.flows.binary_search_by_key(&position, |it| it.0).ok()?].1))
        };
        let harms = self.rows.iter().filter(|row| !is_an_end(row)).filter_map(of_row);
        let worst = harms.rev().max_by(|(_, a), (_, b)| {
            (a.lost, a.late).cmp(&(b.lost, b.late)).then(a.delay_added_s.total_cmp(&b.delay_added_s))
        });
        worst.filter(|(_, harm)| harm.lost > 0 || harm.most_delay_added_s > 0.0)
    }
}
