//! What the shim and the harness agree on. Both compile this file.
//!
//! Over the control socket the harness sends an [`Advance`] to move the clock, and the shim sends an [`Idle`]
//! report whenever the router runs out of work. Both are little-endian words.
#![allow(dead_code, reason = "each side uses its own half")]

/// Names the folder that holds the control socket and one IPC socket per TCP port number.
pub const FOLDER_VARIABLE: &str = "DTN_COSIM_SOCKETS";
pub const CONTROL_SOCKET: &str = "control";
pub const ANNOUNCEMENT: &str = "dtn-cosim clock: loaded";
/// Begins the last line of a router that has called a function whose time cannot be simulated. Its name follows.
pub const REFUSAL: &str = "dtn-cosim clock: cannot simulate ";
/// Simulated time 0 as Unix time. It is midnight, so that a log's time of day is the simulated time.
pub const EPOCH_S: u64 = 2_051_222_400;
/// Gives another, for a plan in Unix times.
pub const EPOCH_VARIABLE: &str = "DTN_COSIM_EPOCH";
/// If set, the router keeps the wall clock; its sockets are still confined and counted.
pub const REAL_TIME_VARIABLE: &str = "DTN_COSIM_REAL_TIME";
/// If set, no round of a polling loop is skipped.
pub const EVERY_WAKE_UP_VARIABLE: &str = "DTN_COSIM_EVERY_WAKE_UP";
/// If set, each report says how much of the heap is in use.
pub const HEAP_VARIABLE: &str = "DTN_COSIM_HEAP";
/// The harness's process id. Its child asks the kernel to be killed when the harness dies.
pub const PARENT_VARIABLE: &str = "DTN_COSIM_PARENT";
pub const NO_DEADLINE: u64 = u64::MAX;

fn word(bytes: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(bytes.as_chunks().0[index])
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Advance {
    pub now_ns: u64,
    /// Whether the polling loops whose rounds are being skipped are to catch up.
    pub wakes_pollers: bool,
}

impl Advance {
    pub const SIZE: usize = 16;

    pub fn to_bytes(self) -> Vec<u8> {
        [self.now_ns, self.wakes_pollers.into()].into_iter().flat_map(u64::to_le_bytes).collect()
    }

    pub fn from_bytes(bytes: &[u8; Self::SIZE]) -> Self {
        Self { now_ns: word(bytes, 0), wakes_pollers: word(bytes, 1) != 0 }
    }
}

/// The router's state at a moment when all of its threads were waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Idle {
    pub now_ns: u64,
    pub deadline_ns: u64,
    pub frames_read: u64,
    pub frames_sent: u64,
    /// Whether it is waiting for messages. If not, those that it has yet to read must wait for its clock.
    pub is_reading: bool,
    /// The period of a polling loop that has sent something after rounds of it were skipped, or 0.
    pub overdue_period_ns: u64,
    /// The bytes that `malloc` has given out, or 0 if that is not asked for.
    pub heap_bytes: u64,
}

impl Idle {
    pub const SIZE: usize = 56;

    pub fn to_bytes(self) -> Vec<u8> {
        let Self { now_ns, deadline_ns, frames_read, frames_sent, overdue_period_ns, heap_bytes, .. } = self;
        [now_ns, deadline_ns, frames_read, frames_sent, self.is_reading.into(), overdue_period_ns, heap_bytes]
            .into_iter()
            .flat_map(u64::to_le_bytes)
            .collect()
    }

    pub fn from_bytes(bytes: &[u8; Self::SIZE]) -> Self {
        Self {
            now_ns: word(bytes, 0),
            deadline_ns: word(bytes, 1),
            frames_read: word(bytes, 2),
            frames_sent: word(bytes, 3),
            is_reading: word(bytes, 4) != 0,
            overdue_period_ns: word(bytes, 5),
            heap_bytes: word(bytes, 6),
        }
    }
}
