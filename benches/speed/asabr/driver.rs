//! Puts decisions to A-SABR's routers, one router for each node, and times them. The benchmark compiles this against
//! the user's own build of that library.
//!
//! Usage: driver ROUTER PLAN DECISIONS. The plan is in A-SABR's format. Each decision is a line of node, destination,
//! time and bits. It prints the seconds that they took, and how many found a route.

use std::collections::HashMap;
use std::fs::read_to_string;
use std::time::{Duration, Instant};

use a_sabr::bundle::Bundle;
use a_sabr::contact_plan::{ContactPlan, asabr_file_lexer};
use a_sabr::node_manager::none::NoManagement;
use a_sabr::parsing::CMDynStandard;
use a_sabr::routing::aliases::{SpsnOptions, build_generic_router};

fn main() {
    let [_, name, plan, decisions]: [String; 4] = Vec::from_iter(std::env::args()).try_into().unwrap();
    let [plan, decisions] = [plan, decisions].map(|path| read_to_string(path).unwrap());
    let start = || {
        let plan: ContactPlan<NoManagement, CMDynStandard> =
            asabr_file_lexer::parse_from_iter(plan.lines()).unwrap();
        let options = SpsnOptions { check_size: false, check_priority: false, max_entries: 10 };
        build_generic_router(&name, plan, Some(options)).unwrap()
    };
    let (mut routers, mut spent, mut routed) = (HashMap::new(), Duration::ZERO, 0);
    for line in decisions.lines() {
        let values: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        let (node, destinations) = (values[0] as u16, vec![values[1] as u16]);
        let bundle =
            Bundle { source: node, destinations, priority: 0, size: values[3], expiration: f64::MAX };
        let router = routers.entry(node).or_insert_with(start);
        let asked = Instant::now();
        let answer = router.route(node, &bundle, values[2], &[]).unwrap();
        spent += asked.elapsed();
        routed += u64::from(answer.is_some());
    }
    println!("{} {routed}", spent.as_secs_f64());
}
