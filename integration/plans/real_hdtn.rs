//! Plans of other formats, and mended plans, under real HDTN routers.

use super::public_plans;
use crate::support::measured::{self, TAGS};
use crate::support::{Case, real_router};

#[test]
fn any_plan_runs_under_real_routers() {
    let plan =
        "from,to,start_s,end_s,rate_bps,owlt_s\n0,relay,0,20.5,8000,0.25\nrelay,5000000000,4,30,8000,0\n";
    let scenario =
        "traffic = [{ from = 0, to = 5000000000 }]\noutage = [{ from = 'relay', to = 5000000000, end = 6 }]
                    expect = { path = [0, 'relay', 5000000000] }";
    for router in TAGS.into_iter().filter_map(real_router) {
        let case = Case::with_plan(plan, scenario);
        let ran = case.run(&["--router", &router]).says(&[
            "0 is renumbered 2",
            "rounded inwards",
            "nearest second",
        ]);
        assert_eq!(ran.fates(), ["delivered 7"]);
        assert!(ran.text("routes.csv").contains("0,0,5000000000,1\n"));
        case.call(&["validate", "plan.json", "--router", &router]).exits(0);
    }
}

#[test]
fn a_public_ion_plan_runs_through_real_routers() {
    let (Some(folder), Some(router)) = (public_plans(), real_router("v1.3.1")) else { return };
    let case = Case::empty();
    let plan = folder.join("ion/3node-host2.rc");
    case.write(
        "scenario.toml",
        format!("plan = {plan:?}\ntraffic = [{{ from = 1, to = 3, size = 100000 }}]"),
    );
    // The contacts start at 1 s, and each hop takes a second to send and a second to cross.
    assert_eq!(case.run(&["--router", &router]).fates(), ["delivered 5"]);
}

#[test]
fn mending_is_asked_for_and_gets_round_the_faults_of_real_hdtn() {
    let Some(router) = real_router("v1.3.1") else { return };
    for run in measured::deliveries("cgr")
        .into_iter()
        .filter(|run| ["overlap", "back-to-back"].contains(&&*run.plan))
    {
        let earliest = run.case.run(&["--router", "builtin"]).fates();
        for flags in [&[][..], &["--mend"]] {
            let plan = run
                .case
                .call(&[&["plan", "convert", "plan.json", "--to", "hdtn"], flags].concat())
                .exits(0)
                .stdout;
            run.case.write("new.json", plan);
            let fates = run.case.run(&["--router", &router, "--set", "plan=new.json"]).fates();
            assert_eq!(fates == earliest, !flags.is_empty(), "{}", run.plan);
        }
        let delivered = earliest.iter().filter(|fate| fate.starts_with("delivered")).count();
        assert_eq!(delivered, if run.plan == "overlap" { 80 } else { 70 });
    }
}
