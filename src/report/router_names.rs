//! Short names for routers, such as `HDTN 1.3.1 CMR`.

use crate::router::kind_of;
use crate::scenario::RouterKey;

/// Names the routers of these titles, each a spec and perhaps a version in brackets. No two names are alike.
pub fn short_names(titles: &[&str]) -> Vec<String> {
    let names: Vec<_> = titles.iter().map(|title| short_name(title)).collect();
    let distinct = |(position, name): (usize, &String)| {
        let twins: Vec<_> =
            (0..names.len()).filter(|&other| other != position && names[other] == *name).collect();
        if twins.is_empty() {
            return name.clone();
        }
        let is_own = |part: &&str| twins.iter().all(|&twin| parts(titles[twin]).all(|other| other != *part));
        let own = parts(titles[position]).rfind(is_own);
        format!("{name} ({})", own.map_or((position + 1).to_string(), str::to_owned))
    };
    names.iter().enumerate().map(distinct).collect()
}

pub fn short_name(title: &str) -> String {
    let (spec, version) = split(title);
    kind_of(&RouterKey::of_flag("", spec)).map_or(spec.to_owned(), |kind| kind.short_name(version))
}

/// A title's spec and its version.
fn split(title: &str) -> (&str, Option<&str>) {
    let parts = title.strip_suffix(')').and_then(|rest| rest.rsplit_once(" ("));
    parts.map_or((title, None), |(spec, version)| (spec, Some(version)))
}

/// The folders, files and arguments of a title's spec.
fn parts(title: &str) -> impl DoubleEndedIterator<Item = &str> {
    split(title).0.split(['/', ':', ' ']).filter(|part| !part.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_says_what_the_router_is() {
        let titles = [
            "/opt/hdtn/hdtn-router:cmr (HDTN 1.3.1)",
            "./r:cgr (HDTN 1.2.1, with the config keys of 1.3)",
            "./r:cgr (HDTN with the config keys of 1.3)",
            "ion:/src/ion (ION 4.1.3)",
            "exec:python3 proto/mine.py --fast",
            "builtin:cgr",
        ];
        let names = ["HDTN 1.3.1 CMR", "HDTN 1.2.1 CGR", "HDTN CGR", "ION 4.1.3", "mine.py", "builtin:cgr"];
        assert_eq!(short_names(&titles), names);
    }

    #[test]
    fn twins_are_told_apart_by_their_folders_or_else_by_their_places() {
        let titles =
            ["/b/main/build/hdtn-router:cgr (HDTN 1.3.1)", "/b/fix/build/hdtn-router:cgr (HDTN 1.3.1)"];
        assert_eq!(short_names(&titles), ["HDTN 1.3.1 CGR (main)", "HDTN 1.3.1 CGR (fix)"]);
        assert_eq!(short_names(&["builtin:cgr"; 2]), ["builtin:cgr (1)", "builtin:cgr (2)"]);
    }
}
