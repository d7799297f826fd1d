//! A history as files and as text for the terminal. `docs/outputs.md` describes the files.

mod bundles_csv;
mod folder;
pub mod history_file;
mod routes_csv;
mod run_files;
mod summary;
pub mod terminal;

pub use folder::OutputFolder;
pub use run_files::RunFiles;
pub use summary::{Summary, Timing};
