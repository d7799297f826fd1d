//! The numbers that named nodes get.

use std::fs;

use serde_json::json;

use super::contacts;
use crate::support::runs::check;
use crate::support::{Case, Ran};

#[test]
fn an_endpoint_has_its_own_number_unless_a_scenario_counts_on_another() {
    let case = Case::copy_of("ipn-names");
    assert_eq!(check(&case, "plan.csv")["names"], json!({"1": "ipn:1.0", "2": "ipn:2.0", "10": "ipn:10.0"}));
    let path = |ran: Ran| ran.bundles()[0]["path"].clone();
    assert_eq!(path(case.run(&[]).says(&["`ipn:10.0` is node 1 in this scenario", "plan_ipn"])), "1 2");
    assert_eq!(case.run(&["--ipn", "order"]).stderr, "");
    assert_eq!(case.run(&["--ipn", "numbers"]).fates(), ["pending no_route"]);
    let by_number = ["--set", "traffic.0.from=10", "--set", "traffic.0.to=1", "--ipn", "numbers"];
    assert_eq!(path(case.run(&by_number)), "10 2 1");
    case.try_run(&by_number[..4]).exits(2).says(&["no node 10", r#"plan_ipn = "numbers""#]);

    // Each way of starting from the plan writes the choice down.
    case.call(&["init", "mine", "--plan", "plan.csv"]).exits(0);
    let probed = case.call(&["run", "plan.csv", "--out", "out"]).exits(0).text("bundles.csv");
    for scenario in ["mine/scenario.toml", "out/inputs/scenario.toml"] {
        assert_eq!(case.call(&["run", scenario, "--out", "again"]).exits(0).stderr, "");
        assert_eq!(fs::read_to_string(case.path("again/bundles.csv")).unwrap(), probed);
    }
    assert_eq!(
        contacts("from,to,start,end\nipn:7.1,ipn:7.2,0,1\nipn:7.0,x,0,1").split(' ').next(),
        Some("ipn:7.1,ipn:7.1,0,1,,0")
    );
}
