//! Reading, checking and converting contact plans.

mod check_and_convert;
mod formats;
mod node_names;
mod other_tools;
mod real_hdtn;
mod real_ion;
mod repair;

use std::path::PathBuf;

use crate::support::{Case, Ran, announce_skip, repository};

const HEADER: &str = "from,to,start_s,end_s,rate_bps,owlt_s\n";

fn convert(case: &Case, plan: &str) -> Ran {
    case.call(&["plan", "convert", plan, "--to", "csv"])
}

/// The contacts of a plan with this text, with spaces between them.
#[track_caller]
fn contacts(text: &str) -> String {
    let case = Case::empty();
    case.write("plan.txt", text);
    convert(&case, "plan.txt").exits(0).stdout[HEADER.len()..].trim().replace('\n', " ")
}

/// A folder of public plans with an `INDEX.tsv`, or a loud skip.
fn public_plans() -> Option<PathBuf> {
    let folder = std::env::var_os("DTN_COSIM_PUBLIC_PLANS")
        .map_or_else(|| repository("../shared/plans"), PathBuf::from);
    if !folder.join("INDEX.tsv").is_file() {
        announce_skip("set DTN_COSIM_PUBLIC_PLANS to a folder of plans with an INDEX.tsv");
        return None;
    }
    Some(std::path::absolute(folder).unwrap())
}
