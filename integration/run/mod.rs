//! What `run` writes and says.

mod expectations;
mod folder;
mod statistics;
mod summary;
mod warnings;
