//! What the readers of text formats share.

pub mod access;
pub mod cells;
pub mod columns;
pub mod ends;
pub mod named_columns;
pub mod spelling;
pub mod words;
