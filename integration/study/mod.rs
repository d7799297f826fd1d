//! `study`.

mod bad_input;
mod examples;
mod figures;
mod parts;
mod resume;
mod statistics;
