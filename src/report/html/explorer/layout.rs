//! The controls, and the elements that the script draws in.

use maud::{Markup, html};

use crate::report::stored::StoredRun;

pub fn markup(
    runs: &[StoredRun],
    trouble: Option<&str>,
    notes: &[String],
    sampled: Option<&str>,
    charts: Markup,
) -> Markup {
    let panels = |class: &str, content: Markup| {
        html! {
            div.panels {
                @for run in runs {
                    div class={ "panel " (class) } { @if runs.len() > 1 { h3 { (run.name) } } (content) }
                }
            }
        }
    };
    html! {
        div #explorer {
            @if let Some(words) = trouble {
                p #trouble {
                    strong { "The first thing that went wrong: " } (words) " "
                    button #zoom-trouble .scripted type="button" { "Zoom in on it" }
                }
            }
            (controls(runs.len() > 1))
            section.scripted.timeline #timeline {
                (drawing("timeline", "Contacts, outages and routes"))
                p.note { "Drag to zoom, drag the axis to pan, click to go to a moment, and double-click for the whole run." }
                p.note { span.lanes-left-out {} " " button.more-lanes type="button" hidden { "Show more" } }
                @for note in notes { p.note { (note) } }
            }
            section { h2 { "Over time" } (charts) }
            section.scripted {
                h2 { "The network at " span #moment {} }
                (panels("network", html! {
                    (drawing("network", "Links and nodes"))
                    div.state { p.counts {} div.scroll { table {} } p.nodes-left-out.note {} p.links-up.note {} }
                }))
            }
            section.scripted {
                h2 { "The journey of a bundle" }
                div.controls {
                    label { "Fate" select #fate { option value="" { "any" } } }
                    label { "Bundle" select #bundle {} }
                    span #bundle-count .note {}
                }
                @if let Some(text) = sampled { p #sampled .note { (text) } }
                (panels("journey", html! {
                    (drawing("journey", "Where it was"))
                    div.state { p.heading {} ol.steps tabindex="0" {} p.best-route {} }
                }))
            }
        }
    }
}

fn drawing(name: &str, caption: &str) -> Markup {
    html! { figure data-name=(name) { figcaption { (caption) } div.drawing {} } }
}

fn controls(is_comparison: bool) -> Markup {
    let moves = [
        ("earlier", "←", "Pan left"),
        ("zoom-out", "−", "Zoom out"),
        ("zoom-in", "+", "Zoom in"),
        ("later", "→", "Pan right"),
    ];
    html! {
        div #filters .controls.scripted {
            label { "Node" select #node { option value="" { "all" } } }
            label { "Flow" select #flow { option value="" { "all" } } }
            label { "From (s)" input #from type="number" min="0" step="any"; }
            label { "Until (s)" input #until type="number" min="0" step="any"; }
            span.moves {
                @for (id, sign, meaning) in moves { button id=(id) type="button" title=(meaning) aria-label=(meaning) { (sign) } }
            }
            button #busy-period type="button" { "While bundles move" }
            button #whole-period type="button" { "Whole run" }
            label.check hidden[!is_comparison] { input #disagreeing type="checkbox"; " Only where the routers disagree" }
        }
        div #clock .scripted {
            button #play type="button" { "Play" }
            input #slider type="range" min="0" max="1000" aria-label="Time";
            label { input #time type="number" min="0" step="any" aria-label="Time in seconds"; " s" }
        }
    }
}
