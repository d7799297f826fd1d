//! A-SABR's own format: a stream of words in which line breaks mean nothing.

use std::collections::HashSet;
use std::iter::Peekable;
use std::ops::Range;

use crate::input::{Problem, excerpt};
use crate::plan::draft::{Entry, Label, PlanDraft};
use crate::plan::text::words::{Grammar, NO_RATE};
use crate::units::{Decimal, NodeId, Rate, Time};

const SHAPE: &str = "node ID NAME` and `contact FROM TO START END [MARKER] RATE DELAY";
const STATEMENTS: [&str; 4] = ["node", "enode", "vnode", "contact"];

type Pieces<T> = Vec<(Range<Time>, T)>;

struct AsabrReader<'a, 'b, I: Iterator<Item = &'a str>> {
    draft: &'b mut PlanDraft<'a>,
    grammar: Grammar<'a>,
    words: Peekable<I>,
    /// The first word of the statement being read.
    statement: &'a str,
    declared: HashSet<u64>,
}

fn is_one_of(word: &str, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(word))
}

pub fn read(draft: &mut PlanDraft) -> Result<(), Problem> {
    let source = draft.source;
    let code = source.text.lines().map(|line| line.split('#').next().unwrap_or_default());
    // Brackets and commas only group what the order of the words already does.
    let words = code.flat_map(|line| line.split(|c: char| c.is_whitespace() || "[],".contains(c)));
    let words = words.filter(|word| !word.is_empty()).peekable();
    let grammar = Grammar { source, shape: SHAPE };
    let mut reader = AsabrReader { draft, grammar, words, statement: "", declared: HashSet::new() };
    while let Some(statement) = reader.words.next() {
        reader.statement = statement;
        match &*statement.to_lowercase() {
            "node" | "enode" => reader.node()?,
            "contact" => reader.contact()?,
            "vnode" => {
                reader.draft.warn(statement, "groups of nodes are not simulated", "send to one of the group")
            }
            _ => {
                return Err(
                    grammar.problem(statement, format!("`{}` starts no statement", excerpt(statement)))
                );
            }
        }
        while let Some(extra) = reader.words.next_if(|word| !is_one_of(word, &STATEMENTS)) {
            if statement.eq_ignore_ascii_case("contact") {
                return Err(grammar
                    .problem(extra, format!("`{}` is one word too many for a contact", excerpt(extra))));
            } else if !statement.eq_ignore_ascii_case("vnode") {
                reader.draft.warn(extra, "what follows a node's name is not read", "it can stay");
            }
        }
    }
    Ok(())
}

impl<'a, I: Iterator<Item = &'a str>> AsabrReader<'a, '_, I> {
    fn word(&mut self) -> Result<&'a str, Problem> {
        self.words
            .next()
            .ok_or_else(|| self.grammar.problem(self.statement, "the file ends within this statement"))
    }

    fn time(&mut self) -> Result<Time, Problem> {
        self.grammar.time(self.word()?)
    }

    fn rate(&mut self) -> Result<Option<Rate>, Problem> {
        self.grammar.rate(self.word()?, 1)
    }

    fn node(&mut self) -> Result<(), Problem> {
        let (id, name) = (self.grammar.number(self.word()?, Decimal::whole)?, self.word()?);
        self.declared.insert(id);
        if name.parse::<u64>().is_err() {
            self.draft.aliases.insert(NodeId(id), name.to_owned());
        }
        Ok(())
    }

    fn declared_node(&mut self) -> Result<Label, Problem> {
        let word = self.word()?;
        match self.grammar.number(word, Decimal::whole)? {
            id if self.declared.contains(&id) => Ok(Label::Number(id)),
            id => Err(self.grammar.problem(word, format!("node {id} has not been declared"))),
        }
    }

    fn contact(&mut self) -> Result<(), Problem> {
        let (from, to, window) = (self.declared_node()?, self.declared_node()?, self.time()?..self.time()?);
        let is_marker = |word: &&str| {
            is_one_of(word.trim_start_matches(['p', 'b', 'P', 'B']), &["evl", "eto", "qd", "seg"])
        };
        let has_budgets =
            self.words.next_if(is_marker).is_some_and(|marker| marker.to_lowercase().starts_with("pb"));
        let (mut rates, mut delays) = (Vec::new(), Vec::new());
        while let Some(list) = self.words.next_if(|word| is_one_of(word, &["rate", "delay"])) {
            while self.has_number() {
                let span = self.time()?..self.time()?;
                if is_one_of(list, &["rate"]) {
                    rates.push((span, self.rate()?))
                } else {
                    delays.push((span, self.time()?))
                }
            }
        }
        if rates.is_empty() && delays.is_empty() {
            rates.push((window.clone(), self.rate()?));
            delays.push((window.clone(), self.time()?));
        }
        if has_budgets || self.has_number() {
            (0..3).try_for_each(|_| self.grammar.float(self.word()?).map(drop))?;
            self.draft.warn(
                self.statement,
                "budgets for priorities are read but not simulated",
                "they can stay",
            );
        }
        self.add_pieces(from, to, window, rates, delays)
    }

    fn has_number(&mut self) -> bool {
        self.words.peek().is_some_and(|word| !word.starts_with(char::is_alphabetic))
    }

    /// Adds one contact for each stretch with one rate and one delay.
    fn add_pieces(
        &mut self,
        from: Label,
        to: Label,
        window: Range<Time>,
        mut rates: Pieces<Option<Rate>>,
        mut delays: Pieces<Time>,
    ) -> Result<(), Problem> {
        rates.sort_by_key(|(span, _)| span.start);
        delays.sort_by_key(|(span, _)| span.start);
        let (offset, mut start) = (self.draft.source.offset_of(self.statement), window.start);
        loop {
            let Some(((rate_end, rate), (delay_end, owlt))) =
                in_force(&rates, start, &window).zip(in_force(&delays, start, &window))
            else {
                return Err(self
                    .grammar
                    .problem(self.statement, format!("this contact has no rate or no delay at {start} s")));
            };
            let end = window.end.min(rate_end).min(delay_end);
            match rate {
                Some(rate) => self.draft.add(Entry { offset, from, to, start, end, rate, owlt })?,
                None => self.draft.warn(self.statement, NO_RATE.0, NO_RATE.1),
            }
            if end == window.end || window.is_empty() {
                return Ok(());
            }
            start = end;
        }
    }
}

/// The end and the value of the piece that has `time`.
fn in_force<T: Copy>(pieces: &Pieces<T>, time: Time, window: &Range<Time>) -> Option<(Time, T)> {
    let (span, value) = pieces[..pieces.partition_point(|(span, _)| span.start <= time)].last()?;
    (time < span.end || window.is_empty()).then_some((span.end, *value))
}
