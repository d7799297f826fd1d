//! A history as files and as text for the terminal. `docs/outputs.md` describes the files.

mod bundles_csv;
pub mod comparison;
pub mod findings;
mod folder;
pub mod history_csv;
pub mod history_file;
pub mod junit;
mod overview;
mod reasons;
mod routes_csv;
mod run_files;
mod statistics_csv;
mod summary;
pub mod terminal;

pub use folder::{OutputFolder, write_whole};
pub use run_files::RunFiles;
pub use summary::{FORMAT_VERSION, Summary, Timing};
