//! `study`.

mod bad_input;
mod examples;
mod figures;
mod resume;
mod statistics;
