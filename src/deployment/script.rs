//! Reads the commands that start HDTN's programs out of a shell script. Nothing of it is run.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::locate;
use crate::input::Source;
use crate::units::Time;

pub const SENDERS: [&str; 4] = ["bpgen-async", "bpsendfile", "bping", "bpsendpacket"];
pub const RECEIVERS: [&str; 3] = ["bpsink-async", "bpreceivefile", "bpreceivepacket"];
pub const NODE_CONFIG: &str = "--hdtn-config-file";
pub const BPSEC_CONFIG: &str = "--bpsec-config-file";

#[derive(Clone, Debug, Default)]
pub struct Command {
    /// The program's name, without its folder.
    pub program: String,
    /// Each flag, with its value if it has one.
    pub flags: Vec<(String, Option<String>)>,
    /// How long after the script's first node it starts.
    pub start: Time,
    /// The file that it is from, and its line there.
    pub origin: (PathBuf, usize),
    /// Whether it has a variable that the script does not plainly set.
    pub has_unknowns: bool,
}

impl Command {
    pub fn is_sender(&self) -> bool {
        SENDERS.contains(&&*self.program)
    }

    pub fn has(&self, flag: &str) -> bool {
        self.flags.iter().any(|it| it.0 == flag)
    }

    pub fn value(&self, flag: &str) -> Option<&str> {
        self.flags.iter().find(|it| it.0 == flag)?.1.as_deref()
    }

    pub fn set(&mut self, flag: &str, value: impl ToString) {
        match self.flags.iter_mut().find(|it| it.0 == flag) {
            Some(given) => given.1 = Some(value.to_string()),
            None => self.flags.push((flag.to_owned(), Some(value.to_string()))),
        }
    }

    /// The node in an endpoint such as `ipn:2.1`.
    pub fn node(&self, flag: &str) -> Option<u64> {
        self.value(flag)?.strip_prefix("ipn:")?.split('.').next()?.parse().ok()
    }

    pub fn find(&self, name: &str) -> Option<PathBuf> {
        locate(name, self.origin.0.parent().unwrap_or(Path::new("")))
    }

    pub fn words(&self) -> Vec<String> {
        let flags = self
            .flags
            .iter()
            .map(|(flag, value)| value.as_ref().map_or(flag.clone(), |value| format!("{flag}={value}")));
        [self.program.clone()].into_iter().chain(flags).collect()
    }
}

/// A variable that the script does not set is empty, which leaves a path from some folder above it.
fn expand(word: &str, variables: &HashMap<String, String>, has_unknowns: &mut bool) -> String {
    let mut parts = word.split('$');
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |done, part| {
        let in_braces = part.strip_prefix('{').and_then(|it| it.split_once('}'));
        let bare = || {
            part.split_at(
                part.find(|it: char| !it.is_ascii_alphanumeric() && it != '_').unwrap_or(part.len()),
            )
        };
        let (name, rest) = in_braces.unwrap_or_else(bare);
        let (name, usual) =
            name.split_once(":-").or(name.split_once(":=")).map_or((name, None), |it| (it.0, Some(it.1)));
        let value = variables.get(name).map(String::as_str).or(usual);
        *has_unknowns |= value.is_none();
        done + value.unwrap_or_default() + rest
    })
}

/// The commands of one line. What a command prints into another is taken for `.`, since it is most often the script's own folder.
fn statements(line: &str) -> Vec<String> {
    let (mut all, mut statement) = (Vec::new(), String::new());
    let (mut quote, mut depth, mut is_ticked, mut last) = (None, 0, false, ' ');
    for letter in line.chars() {
        match (letter, quote) {
            _ if depth > 0 => depth += i32::from(letter == '(') - i32::from(letter == ')'),
            ('`', None | Some('"')) => {
                is_ticked = !is_ticked;
                statement.extend(is_ticked.then_some('.'));
            }
            _ if is_ticked => {}
            ('(', None | Some('"')) if last == '$' => {
                statement.pop();
                statement.push('.');
                depth = 1;
            }
            ('#', None) if last.is_whitespace() => break,
            (';' | '&' | '|', None) if !['\\', '>', '<'].contains(&last) => {
                all.push(std::mem::take(&mut statement))
            }
            _ => {
                if ['"', '\''].contains(&letter) && last != '\\' && quote.is_none_or(|it| it == letter) {
                    quote = quote.xor(Some(letter));
                }
                statement.push(letter);
            }
        }
        last = letter;
    }
    all.push(statement);
    all
}

/// The time in an argument of `sleep`.
fn pause(word: &str) -> Time {
    let units = [('m', "min"), ('h', "h"), ('d', "d")];
    let with_unit =
        units.iter().find_map(|(letter, unit)| Some(format!("{} {unit}", word.strip_suffix(*letter)?)));
    Time::parse(with_unit.as_deref().unwrap_or(word)).unwrap_or_default()
}

fn flags_of(words: &[String]) -> Vec<(String, Option<String>)> {
    let mut flags = Vec::<(String, Option<String>)>::new();
    for word in words.iter().take_while(|word| !word.trim_start_matches(['1', '2']).starts_with(['>', '<'])) {
        match (word.starts_with('-'), word.split_once('='), flags.last_mut()) {
            (true, Some((flag, value)), _) => flags.push((flag.to_owned(), Some(value.to_owned()))),
            (false, _, Some((_, value @ None))) => *value = Some(word.to_owned()),
            _ => flags.push((word.to_owned(), None)),
        }
    }
    flags
}

pub fn commands(script: &Source) -> Vec<Command> {
    let (mut all, mut variables, mut now, mut joined) =
        (Vec::new(), HashMap::new(), Time::ZERO, (String::new(), 0));
    for (line, number) in script.text.lines().zip(1..) {
        joined = (joined.0 + line.trim_end_matches('\\'), if joined.1 == 0 { number } else { joined.1 });
        if line.ends_with('\\') {
            continue;
        }
        let (line, number) = std::mem::take(&mut joined);
        for statement in statements(&line) {
            let (mut has_unknowns, words) = (false, shlex::split(&statement).into_iter().flatten());
            let words = Vec::from_iter(words.map(|word| expand(&word, &variables, &mut has_unknowns)));
            let name_of = |word: &str| word.rsplit('/').next().unwrap_or_default().to_owned();
            let is_ours = |word: &String| {
                name_of(word).starts_with("hdtn-")
                    || SENDERS.iter().chain(&RECEIVERS).any(|it| *it == name_of(word))
            };
            let mut rest = words
                .iter()
                .map(String::as_str)
                .skip_while(|word| ["export", "do", "then", "else"].contains(word));
            let first = rest.next().unwrap_or_default();
            let is_started = !["echo", "printf", "pkill", "killall", "pgrep", "grep"].contains(&first);
            if first == "sleep" {
                now = rest.map(pause).fold(now, |sum, it| sum + it);
            } else if let Some(at) =
                words.iter().position(|word| is_started && is_ours(word) && !word.contains('='))
            {
                let (flags, origin) = (flags_of(&words[at + 1..]), (script.path.clone(), number));
                all.push(Command { program: name_of(&words[at]), flags, start: now, origin, has_unknowns });
            } else if let Some((name, value)) = first.split_once('=') {
                variables.insert(name.to_owned(), value.to_owned());
                // A variable that is made of nothing but unknown ones is unknown too.
                variables.retain(|_, value| !(has_unknowns && value.is_empty()));
            }
        }
    }
    let zero = all.iter().find(|it| it.has(NODE_CONFIG)).map_or(Time::ZERO, |it| it.start);
    all.into_iter().map(|it| Command { start: it.start - zero, ..it }).collect()
}
