//! A browser that a test drives step by step. `scripts/browser.py` has its verbs.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::support::viewers::texts;
use crate::support::{announce_skip, program, python, repository};

pub const CHROMIUM: &[&str] = &["chromium", "chromium-browser"];
pub const FIREFOX: &[&str] = &["firefox-esr", "firefox"];

pub struct Browser {
    driver: Child,
    answers: BufReader<ChildStdout>,
}

impl Browser {
    /// Opens a page in the first of these programs, or skips loudly.
    #[track_caller]
    pub fn open(programs: &[&str], address: &str) -> Option<Self> {
        let (browser, mut command) = (program(programs)?, Command::new(python("playwright")?));
        command.arg(repository("integration/support/scripts/browser.py")).arg(browser);
        let mut driver = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut browser = Self { answers: BufReader::new(driver.stdout.take().unwrap()), driver };
        browser.act(&["open", address]);
        Some(browser)
    }

    /// What a look finds, or null. The page must have raised no error, and asked for nothing that is not its own.
    #[track_caller]
    pub fn act(&mut self, action: &[&str]) -> Value {
        let mut line = String::new();
        writeln!(self.driver.stdin.as_ref().unwrap(), "{}", json!(action)).unwrap();
        self.answers.read_line(&mut line).unwrap();
        let mut answer: Value = serde_json::from_str(&line).unwrap();
        assert_eq!(answer["complaints"], json!([]), "{action:?}");
        answer["look"].take()
    }

    /// What each look among `actions` finds.
    #[track_caller]
    pub fn all(&mut self, actions: &[&[&str]]) -> Vec<Value> {
        let mut looks = Vec::new();
        for action in actions {
            looks.extend(Some(self.act(action)).filter(|look| !look.is_null()));
        }
        looks
    }

    #[track_caller]
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        texts(&self.act(&["texts", selector])).into_iter().map(str::to_owned).collect()
    }

    /// All the text of what the selector finds.
    #[track_caller]
    pub fn text(&mut self, selector: &str) -> String {
        self.texts(selector).join("\n")
    }

    #[track_caller]
    pub fn says(&mut self, selector: &str, words: &str) {
        let text = self.text(selector);
        assert!(text.contains(words), "`{words}` is not in {selector}:\n{text}");
    }

    /// The page must fit a phone and a laptop.
    #[track_caller]
    pub fn check_fit(&mut self) {
        assert_eq!(self.all(&[&["misfits", "375"], &["misfits", "1280"]]), [json!([]), json!([])]);
    }

    /// axe-core must find nothing serious, light or dark.
    #[track_caller]
    pub fn check_access(&mut self) {
        let axe = repository(".ci/node_modules/axe-core/axe.min.js");
        if !axe.exists() {
            assert!(std::env::var_os("DTN_COSIM_VIEWERS").is_none(), "there is no {}", axe.display());
            return announce_skip("axe-core is missing; `npm ci --prefix .ci` installs it");
        }
        assert_eq!(self.act(&["violations", axe.to_str().unwrap()]), json!([]));
    }
}

impl Drop for Browser {
    /// The driver closes its browser when its input ends.
    fn drop(&mut self) {
        let _ = self.driver.wait();
    }
}
