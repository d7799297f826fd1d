//! Routers as programs: real ones, our own, and those that fail.

mod doctor;
mod failures;
mod own_programs;
mod real_hdtn;
mod real_ion;
mod speed;
