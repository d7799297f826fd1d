//! `report`, `explain` and `graph`.

mod browser;
mod explain;
mod folders;
mod graph;
