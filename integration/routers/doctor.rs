//! `doctor`.
#![cfg(target_os = "linux")]

use crate::support::measured::TAGS;
use crate::support::{Case, real_router};

#[test]
fn doctor_passes_on_every_back_end() {
    std::thread::scope(|scope| {
        for router in TAGS.into_iter().filter_map(real_router).chain(["bundled".to_owned()]) {
            scope.spawn(move || {
                Case::empty()
                    .call(&["doctor", "--router", &router])
                    .exits(0)
                    .says(&["both clocks give the same"])
            });
        }
    });
}

mod real_hdtn {
    use super::*;

    #[test]
    fn doctor_fails_a_router_that_depends_on_the_clock() {
        let Some(router) = real_router("v1.3.1") else { return };
        let case = Case::empty();
        let moody =
            case.script("moody", &format!("exec '{router}' \"$@\" ${{DTN_COSIM_REAL_TIME:+--use-mgr}}"));
        case.call(&["doctor", "--router", &moody]).exits(1).says(&["FAILED", "on the wall clock"]);
    }
}
