//! A history as files and as text for the terminal. `docs/outputs.md` describes the files.

mod addition;
mod bundles_csv;
pub mod comparison;
mod folder;
pub mod graphviz;
pub mod history_csv;
pub mod history_file;
pub mod html;
mod overview;
mod reasons;
mod routes_csv;
mod run_files;
mod statistics_csv;
pub mod stored;
pub mod story;
mod summary;
pub mod survey;
pub mod terminal;
mod wording;

pub use addition::Addition;
pub use folder::{OutputFolder, write_json, write_whole};
pub use run_files::RunFiles;
pub use summary::{FORMAT_VERSION, Summary, Timing};
