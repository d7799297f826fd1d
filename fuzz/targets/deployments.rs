#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dtn_cosim::fuzzing::deployments(bytes));
