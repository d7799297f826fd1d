//! A Rust test that fails when a router build misroutes. Copy it into your own project's `tests/`.
//!
//! ```sh
//! HDTN_ROUTER=path/to/hdtn-router cargo test --example gate_a_router
//! ```

#![cfg(test)]

use std::io::Write;
use std::time::Duration;

use dtn_cosim::{Bundle, Contact, Error, Options, Outage, Plan, Scenario, Simulation};

const ROVER: u64 = 1;
const FIRST_RELAY: u64 = 2;
const SECOND_RELAY: u64 = 3;
const EARTH: u64 = 4;

/// What `router` gets wrong when a rover has two relays, and the link to the better one fails.
fn faults(router: &str) -> Result<Vec<String>, Error> {
    let s = Duration::from_secs;
    let plan = Plan::new([
        Contact::new(ROVER, FIRST_RELAY, s(0)..s(100), 8_000),
        Contact::new(FIRST_RELAY, EARTH, s(50)..s(150), 8_000),
        Contact::new(ROVER, SECOND_RELAY, s(0)..s(300), 8_000),
        Contact::new(SECOND_RELAY, EARTH, s(200)..s(400), 8_000),
    ]);
    let bundles = [10, 30, 120].map(|created| Bundle::new(ROVER, EARTH, 1_000, s(created)));
    let scenario = bundles.into_iter().fold(Scenario::new(plan), Scenario::with);
    let mut simulation = Simulation::start(scenario, &Options::new(router).all_routers())?;

    let mut faults = Vec::new();
    let mut expect_relay = |simulation: &mut Simulation, time, relay| {
        simulation.step_until(s(time))?;
        let next_hop = simulation.table(ROVER).and_then(|table| table.get(&EARTH).copied());
        if next_hop != Some(relay) {
            faults.push(format!("at {time} s the rover's next hop is {next_hop:?}, not {relay}"));
        }
        Ok::<(), Error>(())
    };
    expect_relay(&mut simulation, 10, FIRST_RELAY)?;
    simulation.inject(Outage::lasting(ROVER, FIRST_RELAY, s(20)))?;
    expect_relay(&mut simulation, 30, SECOND_RELAY)?;

    let outcome = simulation.finish()?;
    if outcome.undelivered_with_a_route() > 0 {
        faults.push(format!("bundles that had a route did not arrive:\n{outcome}"));
    }
    Ok(faults)
}

#[test]
fn the_build_routes_around_an_outage() -> Result<(), Error> {
    let Ok(router) = std::env::var("HDTN_ROUTER") else {
        let _ = writeln!(std::io::stderr(), "\n*** SKIPPED: set HDTN_ROUTER to the path of an hdtn-router");
        return Ok(());
    };
    let faults = faults(&router)?;
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

#[test]
fn the_gate_passes_a_sound_router_and_stops_one_that_never_updates_its_routes() -> Result<(), Error> {
    assert_eq!(faults("builtin:cgr")?, [""; 0]);
    assert_eq!(faults("builtin:frozen")?.len(), 2);
    Ok(())
}
