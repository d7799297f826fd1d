//! What the shim and the harness agree on. Both compile this file.
//!
//! Over the control socket the harness sends the simulated time as one little-endian `u64` of
//! nanoseconds, and the shim sends an [`Idle`] report whenever the router runs out of work.
#![allow(dead_code, reason = "each side uses its own half")]

/// Names the folder that holds the control socket and one IPC socket per TCP port number.
pub const FOLDER_VARIABLE: &str = "DTN_COSIM_SOCKETS";
pub const CONTROL_SOCKET: &str = "control";
pub const ANNOUNCEMENT: &str = "dtn-cosim clock: loaded";
/// Simulated time 0 as Unix time. It is midnight, so that a log's time of day is the simulated time.
pub const EPOCH_S: u64 = 2_051_222_400;
/// Gives another, for a plan in Unix times.
pub const EPOCH_VARIABLE: &str = "DTN_COSIM_EPOCH";
/// If set, the router keeps the wall clock; its sockets are still confined and counted.
pub const REAL_TIME_VARIABLE: &str = "DTN_COSIM_REAL_TIME";
pub const NO_DEADLINE: u64 = u64::MAX;

/// The router's state at a moment when all of its event loops were waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Idle {
    pub now_ns: u64,
    pub deadline_ns: u64,
    pub frames_read: u64,
    pub frames_sent: u64,
    pub timer_loops: u64,
}

impl Idle {
    pub const SIZE: usize = 40;

    pub fn to_bytes(self) -> Vec<u8> {
        let words = [self.now_ns, self.deadline_ns, self.frames_read, self.frames_sent, self.timer_loops];
        words.into_iter().flat_map(u64::to_le_bytes).collect()
    }

    pub fn from_bytes(bytes: &[u8; Self::SIZE]) -> Self {
        let word = |index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
        Self {
            now_ns: word(0),
            deadline_ns: word(1),
            frames_read: word(2),
            frames_sent: word(3),
            timer_loops: word(4),
        }
    }
}
