//! What can be said of a scenario without running it. `docs/estimates.md` has the methods.

pub mod calls;
pub mod flow;
mod terminal;

use serde::Serialize;

const FORMAT_VERSION: u32 = 1;

/// `estimate.json`.
#[derive(Serialize)]
pub struct Estimates {
    format_version: u32,
    pub flow: Option<flow::Bound>,
    pub blocking: Option<calls::Blocking>,
}

impl Estimates {
    pub fn new(flow: Option<flow::Bound>, blocking: Option<calls::Blocking>) -> Self {
        Self { format_version: FORMAT_VERSION, flow, blocking }
    }
}
