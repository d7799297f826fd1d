//! Tests that drive the built program, in folders named after what they test.
//!
//! A test that can do nothing without HDTN, ION, dtn7, Slurm or Chromium is in a module named `real_hdtn`,
//! `real_ion`, `real_dtnd`, `real_slurm` or `browser`, so that a filter such as `real_hdtn::` picks or skips those.
//! Some other tests also try a real HDTN router if there is one.

mod compare;
mod compatibility;
mod deployment;
mod emulate;
mod estimate;
mod geometry;
mod host;
mod library;
mod manual;
mod plans;
mod python;
mod report;
mod routers;
mod run;
mod scenario;
mod serve;
mod simulation;
mod slurm;
mod stress;
mod study;
mod support;
mod validate;
mod whole;
