//! Diagrams in Graphviz's DOT language.

mod flows;

use std::collections::BTreeMap;

pub use flows::{FlowFilter, flow_diagram};

use super::wording::{counted, drawable, length};
use crate::plan::Network;
use crate::units::Time;

const LONGEST_LINE: usize = 200;
/// The most links that have labels. More would hide the picture, and take `dot` minutes to rank.
const MOST_LABELLED_LINKS: usize = 60;
const FONTS: &str =
    "  graph [fontname=Helvetica]; node [fontname=Helvetica]; edge [fontname=Helvetica, fontsize=10];\n";

/// A DOT string that shows as `lines`, although Graphviz gives a meaning to backslashes and to entities.
fn quoted(lines: &[impl AsRef<str>]) -> String {
    let escape = |line: &str| {
        drawable(line, LONGEST_LINE).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(|line| escape(line.as_ref())).collect::<Vec<_>>().join("\\n"))
}

/// A diagram of every node, and every link that is ever up. Two links that mirror each other share an arrow.
pub fn topology(network: &Network) -> String {
    let mut links = BTreeMap::new();
    for link in network.links.iter().filter(|link| !link.timeline.segments().is_empty()) {
        let segments = link.timeline.segments();
        let windows = segments.iter().filter(|it| it.end == it.window_end).count() as u64;
        let up = segments.iter().fold(Time::ZERO, |sum, it| sum + (it.end - it.start));
        links.insert((link.from, link.to), (windows, up));
    }
    let is_large = links.len() > MOST_LABELLED_LINKS;
    let mut dot = format!("digraph topology {{\n{FONTS}");
    dot += if is_large {
        "  layout=neato; overlap=false; outputorder=edgesfirst;\n  node [style=filled, fillcolor=white]; edge [color=\"#00000020\", arrowsize=0.5, len=4];\n"
    } else {
        "  rankdir=LR;\n"
    };
    for (index, &node) in network.nodes.iter().enumerate() {
        dot += &format!("  n{index} [label={}];\n", quoted(&[network.label(node)]));
    }
    for (&(from, to), &(windows, up)) in &links {
        let is_mirrored = links.get(&(to, from)) == Some(&(windows, up));
        if !is_mirrored || from < to {
            let text = quoted(&[format!("{}, {}", counted(windows, "contact"), length(up))]);
            let (key, ends) =
                (if is_large { "tooltip" } else { "label" }, if is_mirrored { "both" } else { "forward" });
            dot += &format!("  n{from} -> n{to} [{key}={text}, dir={ends}];\n");
        }
    }
    dot + "}\n"
}
