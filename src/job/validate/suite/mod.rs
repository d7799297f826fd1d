//! The built-in cases. Baselines know a case by its content, and know which version of the suite they
//! were written for: add cases in a new version, and never change one.

mod generated;
mod notation;
mod search;
mod stretch;
mod version_1;
mod version_2;
mod version_3;

use std::sync::Arc;

#[cfg(test)]
pub use generated::mixed;
pub use generated::random_subject;
pub use notation::case;
pub use search::Search;
pub use stretch::{Axis, Draft, Stretch};
use strum::VariantNames;

use super::Subject;
use crate::input::{Problem, excerpt, nearest};

pub const NEWEST_SUITE: u32 = 3;

/// The name and the text of each case that is not stretched.
fn written(version: u32) -> Vec<(String, String)> {
    let owned = |&(name, text): &(&str, &str)| (name.to_owned(), text.to_owned());
    let mut cases: Vec<_> = version_1::CASES.iter().map(owned).collect();
    if version >= 2 {
        cases.extend(version_2::CASES.iter().map(owned).chain(generated::version_2()));
    }
    cases.extend(version_3::CASES.iter().filter(|_| version >= 3).map(owned));
    cases
}

fn stretched_names(version: u32) -> impl Iterator<Item = String> {
    let of_tour = |tour| version_3::OF_TOURS.iter().map(move |stretch| format!("{tour}+{stretch}"));
    let furthest = version_3::FURTHEST.iter().map(|&name| name.to_owned());
    version_3::TOURS.into_iter().flat_map(of_tour).chain(furthest).filter(move |_| version >= 3)
}

pub fn names(version: u32) -> Vec<String> {
    written(version).into_iter().map(|(name, _)| name).chain(stretched_names(version)).collect()
}

pub fn suite(version: u32) -> Result<Vec<Subject>, Problem> {
    let cases = written(version);
    let stretched = stretched_names(version).map(|name| stretched(&name, |base| built_in(base, &cases)));
    cases.iter().map(|(name, text)| case(name, text)).chain(stretched).collect()
}

/// The cases of version 3 in which every node's router runs.
fn small_cases() -> Result<Vec<Subject>, Problem> {
    written(3)
        .iter()
        .filter(|(_, text)| !text.starts_with("only"))
        .map(|(name, text)| case(name, text))
        .collect()
}

fn built_in(name: &str, cases: &[(String, String)]) -> Result<Subject, Problem> {
    let random = name.strip_prefix("random-").and_then(|it| it.split_once('-'));
    if let Some((seed, number)) = random.and_then(|(seed, number)| seed.parse().ok().zip(number.parse().ok()))
    {
        return random_subject(seed, number);
    }
    let text = cases.iter().find(|(known, _)| known == name).map(|(_, text)| text).ok_or_else(|| {
        let known = Vec::from_iter(cases.iter().map(|(name, _)| &**name));
        let remedy = nearest(name, &known)
            .map_or("--list-cases lists them".into(), |it| format!("did you mean `{it}`?"));
        Problem::new("--case", format!("there is no case `{}`", excerpt(name)), remedy)
    })?;
    case(name, text)
}

/// The case that a name means, after `prepare` has had it. Its base is a built-in case, or one of the user's `files`
/// if there are any.
pub fn named(
    name: &str,
    files: &[Arc<Subject>],
    prepare: impl Fn(Subject) -> Result<Subject, Problem>,
) -> Result<Arc<Subject>, Problem> {
    let is_its_base = |file: &&Arc<Subject>| {
        name.strip_prefix(&file.name).is_some_and(|it| it.is_empty() || it.starts_with('+'))
    };
    match files.iter().filter(is_its_base).max_by_key(|file| file.name.len()) {
        Some(file) if file.name == name => Ok(file.clone()),
        Some(file) => prepare(stretch(file.clone(), &name[file.name.len() + 1..])?).map(Arc::new),
        None if files.is_empty() => {
            prepare(stretched(name, |base| prepare(built_in(base, &written(NEWEST_SUITE))?))?).map(Arc::new)
        }
        None => {
            let cause = format!("`{}` does not begin with the path of one of the plans", excerpt(name));
            Err(Problem::new("--case", cause, "leave the plans out for a built-in case"))
        }
    }
}

fn stretched(name: &str, base: impl Fn(&str) -> Result<Subject, Problem>) -> Result<Subject, Problem> {
    name.split_once('+').map_or_else(|| base(name), |(first, rest)| stretch(base(first)?.into(), rest))
}

fn stretch(base: Arc<Subject>, text: &str) -> Result<Subject, Problem> {
    let parse = |text| {
        let remedy = || {
            format!(
                "write AXIS=SIZE, with a size from 1 and one of {}",
                <Axis as VariantNames>::VARIANTS.join(", ")
            )
        };
        Stretch::parse(text)
            .ok_or_else(|| Problem::new("--case", format!("`{}` is no stretch", excerpt(text)), remedy()))
    };
    let stretches = text.split('+').map(parse).collect::<Result<Vec<_>, _>>()?;
    let cause = "it would have over a million parts, an outage of no length, or a time or a node number that HDTN cannot read";
    Draft::new(&base, &stretches)
        .ok_or_else(|| Problem::new("--case", cause, "stretch it less"))?
        .into_subject()
}
