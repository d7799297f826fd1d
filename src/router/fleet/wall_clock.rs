//! Holds a run to the wall clock.

use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime};

use crate::units::Time;

/// How long after a moment the routers are asked about it, so that their timers have fired.
const GRACE: Duration = Duration::from_millis(60);

/// When time 0 was.
pub struct WallClock(Instant);

impl WallClock {
    /// Waits for a whole second first. HDTN cuts both time 0 and the present to whole seconds, so
    /// one that starts late in a second may be a second out.
    pub fn start() -> Self {
        let into_second = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().subsec_nanos();
        sleep(Duration::from_secs(1) - Duration::from_nanos(into_second.into()));
        Self(Instant::now())
    }

    pub fn wait_until(&self, time: Time) {
        sleep((Duration::from_nanos(time.0) + GRACE).saturating_sub(self.0.elapsed()));
    }
}
