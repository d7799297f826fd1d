//! Tests that drive the built program.

mod bad_input;
mod cache;
mod ci_jobs;
mod compare;
mod estimate_calls;
mod estimate_flow;
mod examples;
mod failures;
mod field_cases;
mod hdtn;
mod machines;
mod measured;
mod models;
mod orbits;
mod outputs;
mod plans;
mod processes;
mod rules;
mod slurm;
mod study;
mod study_examples;
mod study_input;
mod study_resume;
mod support;
mod validate;
