//! Reading and writing scenarios.

mod bad_input;
mod ccsds;
mod init_and_schema;
mod probe;
