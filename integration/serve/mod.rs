//! `serve`.

mod browser;
mod editor;
mod steering;
mod walk;
