//! The time-variant routes of Hardy. Each `via` rule is a contact from the node that holds the file.

use std::collections::{HashMap, HashSet};

use chrono::DateTime;
use croner::Cron;
use croner::parser::{CronParser, Seconds, Year};

use crate::input::dates::{parse_date, written};
use crate::input::{Problem, excerpt};
use crate::plan::draft::{Entry, PlanDraft, node_of};
use crate::plan::text::words::Grammar;
use crate::units::{Rate, Time};

const SHAPE: &str = "PATTERN via NEIGHBOUR start DATE end DATE bandwidth 64K delay 2s";
const FIELDS: [&str; 8] = ["priority", "start", "end", "cron", "duration", "until", "bandwidth", "delay"];
const WEEK: Time = Time::seconds(7 * 86_400);
/// 2001-01-01, a Monday, stands for time 0 in a file that has no date.
const UNDATED_ORIGIN: Time = Time::seconds(978_307_200);

struct Rule<'a> {
    line: &'a str,
    neighbour: &'a str,
    start: Option<Time>,
    /// The end of the one window, or of the time in which recurring ones start.
    end: Option<Time>,
    recurrence: Option<(Cron, Time)>,
    rate: Option<Rate>,
    owlt: Option<Time>,
}

fn rule_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

pub fn recognises(text: &str) -> bool {
    rule_lines(text).next().is_some_and(|line| {
        matches!(words(line)[..], [pattern, action, ..] if pattern.contains(':') && ["via", "drop"].contains(&&*action.to_lowercase()))
    })
}

/// The words of a line, of which what stands in quotes is one.
fn words(line: &str) -> Vec<&str> {
    let parts = line.split('"').enumerate();
    parts
        .flat_map(
            |(position, part)| if position % 2 == 1 { vec![part] } else { part.split_whitespace().collect() },
        )
        .collect()
}

fn bandwidth(grammar: Grammar, word: &str) -> Result<Rate, Problem> {
    let (number, suffix) = word.split_at(word.find(char::is_alphabetic).unwrap_or(word.len()));
    let suffix = suffix.to_lowercase();
    let power = ["", "k", "m", "g", "t"].iter().position(|&prefix| prefix == suffix.trim_end_matches("bps"));
    let unusable =
        || grammar.problem(word, format!("`{}` is no bandwidth above 0, such as 64K", excerpt(word)));
    grammar.rate(number, 1_000u64.pow(power.ok_or_else(unusable)? as u32))?.ok_or_else(unusable)
}

fn rule<'a>(grammar: Grammar, line: &'a str, neighbour: &'a str, rest: &[&str]) -> Result<Rule<'a>, Problem> {
    let mut fields = HashMap::new();
    for pair in rest.chunks(2) {
        let name = pair[0].to_lowercase();
        if !FIELDS.contains(&&*name) {
            return Err(grammar
                .problem(pair[0], format!("`{}` is not one of {}", excerpt(pair[0]), FIELDS.join(", "))));
        }
        if fields.insert(name, *pair.get(1).ok_or_else(|| grammar.miscounted(&[line]))?).is_some() {
            return Err(grammar.problem(pair[0], format!("`{}` is given twice", pair[0])));
        }
    }
    let is_not =
        |word: &str, wanted: &str| grammar.problem(word, format!("`{}` is no {wanted}", excerpt(word)));
    let date = |name| {
        fields.get(name).map(|word| parse_date(word, None).map_err(|_| is_not(word, "date"))).transpose()
    };
    let duration = |name| {
        let read = |word| {
            humantime::parse_duration(word).ok().filter(|&duration| duration <= Time::LIMIT.duration())
        };
        fields
            .get(name)
            .map(|word| read(word).map(Time::of_duration).ok_or_else(|| is_not(word, "duration")))
            .transpose()
    };
    let parser = CronParser::builder()
        .seconds(Seconds::Optional)
        .year(Year::Disallowed)
        .dom_and_dow(true)
        .sloppy_ranges(true)
        .build();
    let cron = fields.get("cron").map(|word| {
        parser.parse(&word.replace("@midnight", "@daily")).map_err(|_| is_not(word, "cron expression"))
    });
    let (start, end, until) = (date("start")?, date("end")?, date("until")?);
    let recurrence = match (cron.transpose()?, duration("duration")?) {
        (Some(cron), Some(length)) if start.or(end).is_none() => Some((cron, length)),
        (None, None) if until.is_none() => None,
        _ => {
            return Err(grammar.problem(
                line,
                "a rule has `start` and `end`, or else `cron`, `duration` and perhaps `until`",
            ));
        }
    };
    let rate = fields.get("bandwidth").map(|word| bandwidth(grammar, word)).transpose()?;
    Ok(Rule { line, neighbour, start, end: end.or(until), recurrence, rate, owlt: duration("delay")? })
}

fn rules<'a>(draft: &mut PlanDraft<'a>) -> Result<Vec<Rule<'a>>, Problem> {
    let grammar = Grammar { source: draft.source, shape: SHAPE };
    let mut rules = Vec::new();
    for line in rule_lines(&grammar.source.text) {
        match words(line)[..] {
            [pattern, action, neighbour, ref rest @ ..] if action.eq_ignore_ascii_case("via") => {
                let serves_others = !neighbour.starts_with(pattern.split('*').next().unwrap_or(pattern));
                if serves_others || rest.iter().any(|word| word.eq_ignore_ascii_case("priority")) {
                    let cause = "this is read as a contact with the node after `via`, without its pattern and priority";
                    draft.warn(line, cause, "the router chooses the routes");
                }
                rules.push(rule(grammar, line, neighbour, rest)?);
            }
            [_, action, ..] if action.eq_ignore_ascii_case("drop") => {
                draft.warn(line, "a `drop` rule is no contact, and is not simulated", "it can stay");
            }
            _ => {
                return Err(
                    grammar.problem(line, format!("`{}` has neither `via` nor `drop`", excerpt(line)))
                );
            }
        }
    }
    Ok(rules)
}

/// The starts of a recurring contact, from the last that could still be open at `from`.
fn occurrences((cron, length): &(Cron, Time), from: Time, until: Time) -> impl Iterator<Item = Time> {
    let after = DateTime::from_timestamp((from - *length).whole_seconds() as i64, 0).unwrap_or_default();
    cron.iter_after(after)
        .map(|start| Time::seconds(start.timestamp() as u64))
        .take_while(move |&start| start < until)
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let rules = rules(draft)?;
    let from = draft.local_node()?;
    let first_end = || rules.iter().filter_map(|rule| rule.end).min();
    let dated = rules.iter().filter_map(|rule| rule.start).min().or_else(|| Some(first_end()? - WEEK));
    let origin = dated.unwrap_or(UNDATED_ORIGIN);
    let last = rules.iter().filter_map(|rule| rule.end).fold(origin + WEEK, Time::max);
    draft.origin = dated;
    let mut seen = HashSet::new();
    for rule in &rules {
        let offset = draft.source.offset_of(rule.line);
        let rate = rule.rate.unwrap_or_else(|| draft.assumed_rate(offset));
        let owlt = rule.owlt.unwrap_or_else(|| draft.assumed_owlt(offset));
        let to = draft.label(&node_of(rule.neighbour));
        if rule.recurrence.is_some() || (rule.start.is_none() && rule.end.is_some()) {
            let date = written(origin.as_secs_f64());
            let cause = format!(
                "this rule has no first date, so it is read from time 0, which is {date}, for at most {} s",
                last - origin
            );
            draft.warn(rule.line, &cause, "add a rule whose `start` and `end` span the time that you want");
        }
        // Hardy needs a rule for each pattern, and so may state one contact several times.
        let mut add = |start: Time, end: Time| {
            let end = if end == Time::NEVER { end } else { end - origin };
            match seen.insert((to, start, end, rate.to_bps(), owlt)) {
                true => draft.add(Entry { offset, from, to, start: start - origin, end, rate, owlt }),
                false => Ok(()),
            }
        };
        match &rule.recurrence {
            Some(recurrence) => occurrences(recurrence, origin, rule.end.unwrap_or(last))
                .try_for_each(|start| add(start, start + recurrence.1))?,
            None => add(rule.start.unwrap_or(origin), rule.end.unwrap_or(Time::NEVER))?,
        }
    }
    Ok(())
}
