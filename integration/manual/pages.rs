//! The commands that the README and the guides show, and the links between the pages.

use std::fs;
use std::path::PathBuf;

use super::{REAL, commands, run};
use crate::support::{Case, python, real_router, repository};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|it| it == "md"))
        .chain(["README.md", "CONTRIBUTING.md", "CHANGELOG.md"].map(repository))
        .collect()
}

/// Runs a page's commands in order, beside the examples. A command that is to fail says `# exits with 1`.
fn follow(page: &str) {
    let (case, real) = (Case::empty(), real_router("v1.3.1"));
    for folder in ["harness-configs", "contact-plans"] {
        std::os::unix::fs::symlink(repository(folder), case.path(folder)).unwrap();
    }
    let text = fs::read_to_string(repository(page)).unwrap();
    let router = text.split("```python\n").nth(1).and_then(|block| block.split("```").next());
    let lacks_python =
        router.inspect(|it| case.write("my_router.py", it)).is_some() && python("json").is_none();
    let lines = commands(page);
    assert!(lines.len() > 2, "{page} shows too few commands");
    let mut skipped_outputs = Vec::new();
    for line in lines {
        let words: Vec<_> = line.split_whitespace().map(str::to_owned).collect();
        if (real.is_none() && line.contains(REAL))
            || (lacks_python && line.contains("python:"))
            || words[2..].iter().any(|it| skipped_outputs.contains(&it.split('/').next().unwrap().to_owned()))
        {
            let output = words.iter().skip_while(|word| *word != "--out" && *word != ">").nth(1);
            skipped_outputs.extend(output.filter(|out| *out != "out").cloned());
            continue;
        }
        let ran = run(&case, &line, real.as_deref().unwrap_or_default());
        assert_eq!(
            ran.code,
            i32::from(line.contains("# exits with 1")),
            "{line}\n{}{}",
            ran.stdout,
            ran.stderr
        );
    }
}

#[test]
fn the_readmes_commands_work() {
    follow("README.md");
}

#[test]
fn the_guides_commands_work() {
    follow("docs/guide.md");
}

#[test]
fn the_commands_for_generated_plans_and_for_models_work() {
    ["docs/generate.md", "docs/models.md"].into_iter().for_each(follow);
}

#[test]
fn the_commands_for_stress_work() {
    follow("docs/stress.md");
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let targets = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.starts_with("http")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(path.exists(), "{}: {target}", page.display());
            let is_in_book = page.parent().unwrap().ends_with("docs");
            assert!(!(is_in_book && file.contains('/')), "{}: {target} leaves the book", page.display());
            let slug = |line: &str| {
                let words = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
                words.replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
            };
            let has_anchor = || {
                fs::read_to_string(&path).unwrap().lines().any(|it| it.starts_with('#') && slug(it) == anchor)
            };
            assert!(anchor.is_empty() || has_anchor(), "{}: {target}", page.display());
        }
    }
}

#[test]
fn every_page_is_in_one_of_the_books_four_parts() {
    let summary = fs::read_to_string(repository("docs/SUMMARY.md")).unwrap();
    let parts = Vec::from_iter(summary.lines().skip(1).filter_map(|line| line.strip_prefix("# ")));
    assert_eq!(parts, ["Getting started", "Tasks", "Reference", "Design"]);
    for page in
        pages().iter().filter(|it| it.parent().unwrap().ends_with("docs") && !it.ends_with("SUMMARY.md"))
    {
        let link = format!("]({})", page.file_name().unwrap().display());
        assert_eq!(summary.matches(&link).count(), 1, "{link}");
    }
}

#[test]
fn the_pages_that_the_source_names_are_there() {
    let pattern = ["-rhoE", "--include=*.rs", "--include=*.py", "--include=*.toml", r"docs/[a-z-]+\.md"];
    let mut grep = std::process::Command::new("grep");
    grep.args(pattern).args(["src", "python", "proto", "benches", "harness-configs"].map(repository));
    let named = Case::empty().finish(&mut grep).exits(0).stdout;
    // Released programs print these.
    let printed = ["emulate", "engines", "hdtn-nodes", "host", "plans", "serve", "studies"];
    for page in named.lines().map(str::to_owned).chain(printed.map(|it| format!("docs/{it}.md"))) {
        assert!(repository(&page).is_file(), "{page}");
    }
}

#[test]
fn the_release_has_its_entry_in_the_changelog_and_its_files_in_the_manual() {
    for page in ["CHANGELOG.md", "docs/install.md"] {
        assert!(fs::read_to_string(repository(page)).unwrap().contains(env!("CARGO_PKG_VERSION")), "{page}");
    }
}

#[test]
fn every_help_has_an_example() {
    let mut open = vec![Vec::<String>::new()];
    while let Some(words) = open.pop() {
        let case = Case::empty();
        let help =
            case.finish(case.command(&[]).args(&words).arg("--help")).exits(0).says(&["Example"]).stdout;
        let listed =
            help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names = listed.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help");
        open.extend(names.map(|name| [&words[..], &[name.to_owned()]].concat()));
    }
}
