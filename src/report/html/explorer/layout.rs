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
            (controls(runs))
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
                    div.state { p.counts {} div.scroll tabindex="0" { table {} } p.nodes-left-out.note {} p.links-up.note {} }
                }))
            }
            section #journeys .scripted {
                h2 { "The journey of a bundle" }
                div.controls {
                    label { "Bundle" input #bundle-id inputmode="numeric"; }
                    label { "Fate" select #fate { option value="" { "any" } } }
                    label { "Or choose one" select #bundle {} }
                    label.check hidden[runs.len() == 1] { input #differing type="checkbox"; " Only those that fared differently" }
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

/// The buttons that pan and zoom.
pub fn moves() -> Markup {
    let moves = [
        ("earlier", "←", "Pan left"),
        ("zoom-out", "−", "Zoom out"),
        ("zoom-in", "+", "Zoom in"),
        ("later", "→", "Pan right"),
    ];
    html! {
        span.moves { @for (id, sign, meaning) in moves { button.repeats id=(id) type="button" title=(meaning) aria-label=(meaning) { (sign) } } }
    }
}

fn controls(runs: &[StoredRun]) -> Markup {
    let is_single = runs.len() == 1;
    html! {
        div #filters .controls.scripted {
            label { "Node" select #node { option value="" { "all" } } }
            label { "Flow" select #flow { option value="" { "all" } } }
            label hidden[is_single] {
                "Router" select #router { option value="" { "all" } @for (run, number) in runs.iter().zip(1..) { option value=(number) { (run.name) } } }
            }
            label { "From (s)" input #from; }
            label { "Until (s)" input #until; }
            (moves())
            button #busy-period type="button" { "While bundles move" }
            button #whole-period type="button" { "Whole run" }
            label.check hidden[is_single] { input #disagreeing type="checkbox"; " Only where the routers disagree" }
        }
        div #clock .scripted {
            button #play type="button" { "Play" }
            input #slider type="range" min="0" max="1000" aria-label="Time";
            label { input #time aria-label="Time, in seconds or by the clock"; " s" }
        }
    }
}
