//! Short names for routers, such as `HDTN 1.3.1 CMR`.

use std::path::Path;

/// From their titles, each a spec and perhaps a version in brackets. No two names are alike.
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
    match split(title) {
        (spec, Some(version)) if version.starts_with("HDTN") => {
            let release = version.split(',').next().filter(|it| !it.contains(" with ")).unwrap_or("HDTN");
            format!("{release} {}", if spec.ends_with(":cmr") { "CMR" } else { "CGR" })
        }
        (_, Some(version)) => version.to_owned(),
        (spec, None) => match spec.strip_prefix("exec:").and_then(shlex::split) {
            // After an interpreter, the script is the router.
            Some(words) => {
                let program = words.iter().rfind(|word| word.contains(['/', '.']) && !word.contains('='));
                let name = program.or(words.first()).and_then(|word| Path::new(word).file_name());
                name.map_or(spec.to_owned(), |name| name.to_string_lossy().into_owned())
            }
            None => spec.to_owned(),
        },
    }
}

fn split(title: &str) -> (&str, Option<&str>) {
    let bracket = [" (HDTN", " (ION"].into_iter().filter_map(|start| title.rfind(start)).max();
    bracket.map_or((title, None), |at| (&title[..at], title[at + 2..].strip_suffix(')')))
}

/// The folders, files and arguments of its spec.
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
