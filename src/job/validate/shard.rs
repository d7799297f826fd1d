//! `--shard K/N`: one of several jobs' parts of a validation.
//!
//! A loop shows only in the tables of all of a plan's nodes, so a job takes whole plans. Where there
//! are more jobs than plans, those that have the same plan share out its findings, and so the work
//! of their witnesses.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// Which of the parts this is, from 0.
    index: usize,
    count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub fn parse(text: &str) -> Result<Self, String> {
        match text.split_once('/').map(|(number, count)| (number.trim().parse(), count.trim().parse())) {
            Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => {
                Ok(Self { index: number - 1, count })
            }
            _ => Err("write it like 2/5, with a first number from 1 to the second".into()),
        }
    }

    pub fn has(self, position: usize) -> bool {
        position % self.count == self.index
    }

    /// What to put after the name of a test that other shards have too, since GitLab shows only one of a name.
    pub fn suffix(self) -> String {
        if self == Self::WHOLE { String::new() } else { format!(" (part {self})") }
    }

    pub fn is_first(self) -> bool {
        self.index == 0
    }

    /// Takes this shard's plans, and gives its share of their findings.
    pub fn take<T>(self, plans: Vec<T>) -> (Vec<T>, Self) {
        let groups = self.count.min(plans.len()).max(1);
        let group = Self { index: self.index % groups, count: groups };
        let share = Self { index: self.index / groups, count: (self.count - group.index).div_ceil(groups) };
        (
            plans
                .into_iter()
                .enumerate()
                .filter(|&(position, _)| group.has(position))
                .map(|(_, plan)| plan)
                .collect(),
            share,
        )
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index + 1, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_finding_of_every_plan_falls_to_one_shard() {
        for (plans, count) in (1..8).flat_map(|plans| (1..12).map(move |count| (plans, count))) {
            let mut takers = vec![[0; 13]; plans];
            for index in 0..count {
                let (taken, share) = Shard { index, count }.take((0..plans).collect());
                assert!(!taken.is_empty());
                taken
                    .iter()
                    .for_each(|&plan| (0..13).for_each(|it| takers[plan][it] += usize::from(share.has(it))));
            }
            assert_eq!(takers, vec![[1; 13]; plans], "{plans} plans, {count} shards");
        }
    }
}
