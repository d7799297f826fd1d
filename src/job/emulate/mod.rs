mod agreement;
mod terminal;

pub use agreement::{Agreement, Ending, Endings};
