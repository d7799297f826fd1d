//! Results as files, as pages and as text for the terminal. `docs/outputs.md` describes the files.

mod addition;
mod advice;
pub mod bundles_csv;
pub mod config_files;
mod disk;
pub mod fault_words;
mod folder;
pub mod graphviz;
pub mod history_csv;
pub mod history_file;
pub mod html;
pub mod junit;
mod manifest;
pub mod markdown;
mod reasons;
mod resource_use;
pub mod router_names;
mod routes_csv;
mod run_files;
mod speed;
mod statistics_csv;
pub mod stored;
pub mod story;
pub mod study_csv;
mod summary;
pub mod survey;
pub mod terminal;
pub mod wording;

pub use addition::Addition;
pub use advice::Advice;
pub use folder::{OutputFolder, UNFINISHED, write_atomically, write_json, write_whole};
pub use resource_use::ResourceUse;
pub use run_files::RunFiles;
pub use speed::RouterSpeed;
pub use stored::comparison::Slowdown;
pub use summary::{FORMAT_VERSION, ProgramRow, Summary, Timing, Undelivered};
