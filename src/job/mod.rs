//! What a user asks for. The command line, the server and the library all call these.

pub mod emulate;
mod error;
pub mod estimate;
pub mod run;
pub mod study;
pub mod validate;

pub use error::Error;
