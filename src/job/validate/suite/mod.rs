//! The built-in cases. Baselines know a case by its content, and know which version of the suite they
//! were written for: add cases in a new version, and never change one.

mod generated;
mod notation;
mod version_1;
mod version_2;

#[cfg(test)]
pub use generated::mixed;
pub use generated::random_subject;
pub use notation::case;

use super::Subject;
use crate::input::Problem;

pub const NEWEST_SUITE: u32 = 2;

pub fn suite(version: u32) -> Result<Vec<Subject>, Problem> {
    let written = |&(name, text): &(&str, &str)| (name.to_owned(), text.to_owned());
    let mut cases: Vec<_> = version_1::CASES.iter().map(written).collect();
    if version >= 2 {
        cases.extend(version_2::CASES.iter().map(written).chain(generated::version_2()));
    }
    cases.iter().map(|(name, text)| case(name, text)).collect()
}
