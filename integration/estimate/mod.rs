//! `estimate`.

mod calls;
mod flow_bound;
