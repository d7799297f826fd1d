//! ION's `ionadmin` commands, alone or as a section of a host file.

use std::collections::{BTreeSet, HashMap};

use super::ion_ranges::RangeIndex;
use super::ion_values::IonTime;
use crate::input::Problem;
use crate::plan::draft::{Entry, Label, PlanDraft};
use crate::plan::text::words::{Grammar, NO_RATE, UNREAD_LINE, added, words};
use crate::units::{Rate, Time};

const SHAPE: &str = "a contact +START +STOP FROM TO BYTES_PER_SECOND` or `a range +START +STOP A B SECONDS";
const REVISION_SHAPE: &str = "d contact START FROM TO` or `c contact START FROM TO RATE";
const ASSUMED_LIFE: Time = Time::seconds(86_400);

/// A contact with its rate in bytes a second, or a range with its light time in nanoseconds.
#[derive(Clone, Copy)]
struct IonEntry {
    offset: usize,
    start: IonTime,
    stop: IonTime,
    value: u64,
    confidence: f64,
}

/// Each pair's entries, by their start.
type ByPair = HashMap<[u64; 2], HashMap<IonTime, Vec<IonEntry>>>;

fn in_file_order(by_pair: &ByPair) -> Vec<([u64; 2], IonEntry)> {
    let mut all: Vec<_> =
        by_pair.iter().flat_map(|(&pair, own)| own.values().flatten().map(move |&one| (pair, one))).collect();
    all.sort_by_key(|(_, one)| one.offset);
    all
}

pub struct IonReader<'a, 'b> {
    pub draft: &'b mut PlanDraft<'a>,
    pub grammar: Grammar<'a>,
    pub reference: IonTime,
    first_reference_date: Option<Time>,
    contacts: ByPair,
    ranges: ByPair,
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let grammar = Grammar { source: draft.source, shape: SHAPE };
    let lines = ionadmin_lines(draft);
    let (reference, (first_reference_date, contacts, ranges)) =
        (IonTime::AfterLoading(0), Default::default());
    let mut reader = IonReader { draft, grammar, reference, first_reference_date, contacts, ranges };
    let mut lines = lines.iter().map(|text| (words(text), text)).filter(|(line, _)| !line.is_empty());
    for (line, text) in lines.by_ref().take_while(|(line, _)| !line[0].eq_ignore_ascii_case("q")) {
        if text.split_whitespace().count() > line.len() && line[0].starts_with(['a', 'c', 'd', '@']) {
            let cause = "ionadmin refuses or misreads a command with a comment after it; here the comment is passed over";
            reader.draft.warn(line[0], cause, "put the comment on a line of its own");
        }
        reader.obey(&line)?;
    }
    lines.for_each(|(line, _)| {
        reader.draft.warn(line[0], "ION stops at `q`, so this line is not read", "move the `q`")
    });
    reader.finish()
}

fn ionadmin_lines<'a>(draft: &mut PlanDraft<'a>) -> Vec<&'a str> {
    let marker = |line: &'a str| {
        line.trim_start().strip_prefix("##").map(|rest| rest.split_whitespace().collect::<Vec<_>>())
    };
    let all = || draft.source.text.lines();
    let is_host_file = all().filter_map(marker).any(|words| words.starts_with(&["begin", "ionadmin"]));
    let (mut inside, mut lines, mut hosts) = (!is_host_file, Vec::new(), BTreeSet::new());
    for line in all() {
        match marker(line).as_deref() {
            Some(["begin", "ionadmin", host @ ..]) => {
                inside = true;
                if host.first().is_some_and(|host| hosts.insert(*host)) && hosts.len() > 1 {
                    draft.warn(line, "the sections of several hosts are read as one plan", "keep one host's");
                }
            }
            Some(["end", "ionadmin", ..]) if is_host_file => inside = false,
            _ if inside => lines.push(line),
            _ if added(&words(line), "contact").or(added(&words(line), "range")).is_some() => {
                draft.warn(
                    line,
                    "this line is outside the ionadmin section, so it is not read",
                    "move it inside",
                );
            }
            _ => {}
        }
    }
    lines
}

impl IonReader<'_, '_> {
    /// Carries out one command. Only a line's first character picks it.
    fn obey(&mut self, line: &[&str]) -> Result<(), Problem> {
        let noun = line.get(1).map(|noun| noun.to_lowercase()).unwrap_or_default();
        let command = line[0].chars().next().map(|first| first.to_ascii_lowercase());
        match (command, &*noun) {
            (Some('a'), "contact" | "range") => return self.add(line, noun == "contact"),
            (Some('c'), "contact") | (Some('d'), "contact" | "range") => {
                return self.revise(line, noun == "contact");
            }
            (Some('@'), _) => return self.move_reference(line),
            (Some('r'), _) => self.draft.warn(
                line[0],
                "this line would start a program in ION; nothing is run here",
                "it can stay",
            ),
            (Some('^'), _) => {
                self.draft.warn(line[0], "regions are not simulated: all contacts are in one", "it can stay")
            }
            (Some('1' | 's' | 'm' | 'e' | 'x' | 'v' | 'l' | 'i'), _) if line[0].len() == 1 => {}
            _ => self.draft.warn(line[0], UNREAD_LINE.0, UNREAD_LINE.1),
        }
        Ok(())
    }

    fn pair(&mut self, from: &str, to: &str) -> Result<[u64; 2], Problem> {
        Ok([self.node(from)?, self.node(to)?])
    }

    fn rate(&mut self, word: &str) -> Result<u64, Problem> {
        let rate = self.integer(word)?;
        if rate > u32::MAX.into() {
            self.draft.warn(
                word,
                "this rate wraps at 32 bits, and it is read as ION reads it",
                "use 4294967295 at most",
            );
        }
        Ok(rate & u64::from(u32::MAX))
    }

    fn move_reference(&mut self, line: &[&str]) -> Result<(), Problem> {
        let [_, time] = line else {
            return Err(Grammar { shape: "@ TIME", ..self.grammar }.miscounted(line));
        };
        self.reference = match self.moment(time)? {
            IonTime::Zero | IonTime::Endless => IonTime::AfterLoading(0),
            moment => moment,
        };
        self.first_reference_date = self.first_reference_date.or(self.reference.date());
        Ok(())
    }

    fn add(&mut self, line: &[&str], is_contact: bool) -> Result<(), Problem> {
        let ([_, _, start, stop, from, to, value], confidence) = match line.split_first_chunk() {
            Some((&values, rest)) if rest.len() <= usize::from(is_contact) => (values, rest.first()),
            _ => return Err(self.grammar.miscounted(line)),
        };
        let (start, stop, pair) = (self.moment(start)?, self.moment(stop)?, self.pair(from, to)?);
        let value = if is_contact { self.rate(value)? } else { self.seconds(value)?.0 };
        let confidence = confidence.map_or(Ok(1.0), |word| self.grammar.float(word))?;
        let (cause, remedy) = match start {
            // A registration.
            IonTime::Endless => return Ok(()),
            IonTime::Zero if is_contact => {
                ("a hypothetical contact is not simulated", "give it times to schedule it")
            }
            _ if is_contact && value == 0 => NO_RATE,
            _ if pair.contains(&0) => {
                ("ION refuses node 0, so this line is left out", "number the nodes from 1")
            }
            _ if confidence > 1.0 => {
                ("ION refuses a confidence above 1, so this line is left out", "correct it")
            }
            _ => {
                let offset = self.draft.source.offset_of(line[0]);
                let kind = if is_contact { &mut self.contacts } else { &mut self.ranges };
                kind.entry(pair).or_default().entry(start).or_default().push(IonEntry {
                    offset,
                    start,
                    stop,
                    value,
                    confidence,
                });
                return Ok(());
            }
        };
        self.draft.warn(line[0], cause, remedy);
        Ok(())
    }

    /// Carries out `c contact START FROM TO RATE [CONFIDENCE]` or `d contact|range START|* FROM TO`.
    fn revise(&mut self, line: &[&str], is_contact: bool) -> Result<(), Problem> {
        let (start, pair, rate) = match (line[0].starts_with(['c', 'C']), line) {
            (true, [_, _, start, from, to, rate, ..]) => (start, self.pair(from, to)?, self.rate(rate)?),
            (false, [_, _, start, from, to]) => (start, self.pair(from, to)?, 0),
            _ => return Err(Grammar { shape: REVISION_SHAPE, ..self.grammar }.miscounted(line)),
        };
        let confidence = line.get(6).map(|word| self.grammar.float(word)).transpose()?;
        let start = if *start == "*" { None } else { Some(self.moment(start)?) };
        let by_start =
            if is_contact { &mut self.contacts } else { &mut self.ranges }.entry(pair).or_default();
        let meant = start.map_or_else(|| Vec::from_iter(by_start.keys().copied()), |start| vec![start]);
        if !meant.iter().any(|start| by_start.contains_key(start)) {
            self.draft.warn(
                line[0],
                "this line names nothing that was added before it",
                "check its start and nodes",
            );
        }
        for start in meant {
            if rate == 0 {
                by_start.remove(&start);
            }
            for scheduled in by_start.get_mut(&start).into_iter().flatten() {
                (scheduled.value, scheduled.confidence) = (rate, confidence.unwrap_or(scheduled.confidence));
            }
        }
        Ok(())
    }

    fn origin(&mut self) -> Option<Time> {
        let contacts = || self.contacts.values().flat_map(HashMap::values).flatten();
        let earliest_start =
            self.first_reference_date.or(contacts().filter_map(|contact| contact.start.date()).min());
        let relative = || contacts().filter(|contact| contact.start.date().is_none());
        let dated_stops = relative().filter_map(|contact| Some((contact.stop.date()?, contact.offset)));
        if let Some((stop, offset)) = dated_stops.min().filter(|_| earliest_start.is_none()) {
            let cause = "starts are relative and stops are dates; the first such stop is assumed to come a day after the last start";
            self.draft.warnings.add(offset, cause, "put `@ yyyy/mm/dd-hh:mm:ss` first to say when time 0 is");
            let last_start = contacts().map(|contact| contact.start.since(Time::ZERO)).max();
            return Some(stop - ASSUMED_LIFE - last_start.unwrap_or_default());
        }
        if let Some(offset) =
            relative().map(|contact| contact.offset).min().filter(|_| earliest_start.is_some())
        {
            let cause = "ION counts this start from when it loads the file; here it counts from the plan's first date";
            self.draft.warnings.add(offset, cause, "put `@ yyyy/mm/dd-hh:mm:ss` before it");
        }
        earliest_start
    }

    fn finish(mut self) -> Result<(), Problem> {
        self.draft.origin = self.origin();
        let origin = self.draft.origin.unwrap_or_default();
        let light_times = LightTimes::of(&self.ranges, origin);
        self.warn_of_refused_ranges(origin);
        for (pair, IonEntry { offset, start, stop, value, confidence }) in in_file_order(&self.contacts) {
            self.draft.note_failure_chance(&self.draft.source.text[offset..], 1.0 - confidence);
            if start.date().is_some_and(|date| date < origin) {
                self.draft.warnings.add(
                    offset,
                    "what comes before the first `@` date is cut off",
                    "move that date",
                );
            }
            let (start, end) = (start.since(origin), stop.since(origin));
            let owlt = light_times.at(pair, start).or(self.draft.options.owlt).unwrap_or_else(|| {
                let cause =
                    "no range covers this contact, so its light time is 0; ION would not route over it";
                self.draft.warnings.add(offset, cause, "add an `a range` line");
                Time::ZERO
            });
            if end > start && light_times.at(pair, end - Time::TICK).is_some_and(|last| last != owlt) {
                let cause = "the range changes during this contact, which keeps the light time of its start";
                self.draft.warnings.add(offset, cause, "split the contact where the range changes");
            }
            let [from, to] = pair.map(Label::Number);
            self.draft.add(Entry { offset, from, to, start, end, rate: Rate::from_bps(value * 8), owlt })?;
        }
        Ok(())
    }

    fn warn_of_refused_ranges(&mut self, origin: Time) {
        let mut index = RangeIndex::default();
        for (pair, range) in in_file_order(&self.ranges) {
            let span = range.start.since(origin)..range.stop.since(origin);
            if let Err(kept) = index.insert(pair, span, Time(range.value)) {
                let cause = format!(
                    "ionadmin refuses this range, since it overlaps an earlier one, and keeps {kept} s; here both count"
                );
                let remedy =
                    "let no two overlap; of two for opposite ways, put the one from the higher node first";
                self.draft.warnings.add(range.offset, &cause, remedy);
            }
        }
    }
}

/// Each pair's ranges as start, stop and light time, in order. One that ends within an earlier one is never the first.
struct LightTimes(HashMap<[u64; 2], Vec<[Time; 3]>>);

impl LightTimes {
    fn of(ranges: &ByPair, origin: Time) -> Self {
        let (mut all, mut by_pair) = (in_file_order(ranges), HashMap::<_, Vec<[Time; 3]>>::new());
        all.sort_by_key(|(_, range)| range.start.since(origin));
        for (pair, range) in all {
            let (own, stop) = (by_pair.entry(pair).or_default(), range.stop.since(origin));
            if own.last().is_none_or(|last| last[1] < stop) {
                own.push([range.start.since(origin), stop, Time(range.value)]);
            }
        }
        Self(by_pair)
    }

    /// The light time of the pair's first range that has not ended. One written with the lower node first
    /// covers the way back too, unless that way has a range of its own.
    fn at(&self, [from, to]: [u64; 2], start: Time) -> Option<Time> {
        let first =
            |pair| self.0.get(&pair).and_then(|own| own.get(own.partition_point(|range| range[1] <= start)));
        let candidates = first([from, to]).into_iter().chain(first([to, from]).filter(|_| to < from));
        candidates.min_by_key(|range| range[0].max(start)).map(|range| range[2])
    }
}
