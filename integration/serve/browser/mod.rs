//! The live page and its editor, in a browser.

mod editor;
mod main_path;
mod steering;
mod views;

use crate::support::browser::{Browser, CHROMIUM};
use crate::support::server::Server;
use crate::support::{Case, repository};

/// Serves with these arguments, and opens the page at this part of its address.
#[track_caller]
fn open(case: &Case, arguments: &[&str], view: &str) -> Option<(Server, Browser)> {
    let usual: &[&str] = if arguments.contains(&"--router") { &[] } else { &["--router", "builtin"] };
    let server = Server::start(case, &[arguments, usual].concat());
    let browser = Browser::open(CHROMIUM, &format!("{}{view}", server.url))?;
    Some((server, browser))
}

fn example(name: &str) -> String {
    repository(&format!("harness-configs/{name}.toml")).display().to_string()
}
