//! All of a draft's mistakes. The reader stops at the first, so each is taken out of a copy to find the next.

use std::collections::BTreeMap;

use super::Draft;
use crate::input::Problem;
use crate::input::document::Value;
use crate::scenario::Change;

const MOST_READINGS: usize = 40;

/// A table, the position of an entry in it, and a key of that entry. A key at the top is only the first.
#[derive(Clone, PartialEq)]
struct Spot {
    table: String,
    position: Option<usize>,
    key: Option<String>,
}

impl Spot {
    fn of(key: &str) -> Self {
        let mut steps = key.split('.').peekable();
        let table = steps.next().unwrap_or_default().to_owned();
        let position = steps.next_if(|step| step.parse::<usize>().is_ok()).and_then(|step| step.parse().ok());
        Self { table, position, key: steps.next().map(str::to_owned) }
    }

    fn entry(&self) -> Self {
        Self { key: None, ..self.clone() }
    }

    fn name(&self) -> String {
        let steps = [Some(self.table.clone()), self.position.map(|it| it.to_string()), self.key.clone()];
        Vec::from_iter(steps.into_iter().flatten()).join(".")
    }
}

impl Draft {
    /// Each mistake has as its place the key of its field, or if it is in another file, that file.
    pub(in crate::serve) fn mistakes(&self) -> Vec<Problem> {
        let Ok(mut recipe) = self.recipe() else { return Vec::new() };
        let (mut found, mut marked) = (Vec::new(), Vec::<Spot>::new());
        // For each table, the positions that its entries had before any was taken out.
        let mut positions = BTreeMap::<String, Vec<usize>>::new();
        for _ in 0..MOST_READINGS {
            let Err(problem) = self.check_recipe(&recipe) else { break };
            let Some((key, cause)) = problem.key_and_cause() else {
                let is_taken_out = |it: &Spot| problem.cause.contains(&format!("`{}` is missing", it.name()));
                found.extend((!marked.iter().any(is_taken_out)).then_some(problem));
                break;
            };
            let now = Spot::of(&key);
            let kept = positions
                .entry(now.table.clone())
                .or_insert_with(|| (0..self.entries(&now.table).len()).collect());
            let spot =
                Spot { position: now.position.map(|it| kept.get(it).copied().unwrap_or(it)), ..now.clone() };
            let is_repeated = marked.contains(&spot);
            let follows = marked.iter().any(|it| it.entry() == spot.entry())
                && (spot.key.is_none() || cause.contains("no effect"));
            if !is_repeated && !follows {
                found.push(Problem::new(spot.name(), cause, &problem.remedy));
            }
            marked.push(spot);
            let change = match now.key.as_deref() {
                Some("from" | "to" | "id") if !is_repeated => {
                    Change::Key(now.name(), Some(Value::text("all")))
                }
                Some(_) if !is_repeated => Change::Key(now.name(), None),
                _ => {
                    now.position.filter(|&it| it < kept.len()).map(|it| kept.remove(it));
                    Change::Key(now.entry().name(), None)
                }
            };
            recipe = recipe.with([change]);
        }
        found
    }
}
