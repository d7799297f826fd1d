//! A validation as text and as files.

mod finding_scene;
mod findings;
pub mod junit;

pub use findings::FindingsReport;
