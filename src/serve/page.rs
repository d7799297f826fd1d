//! The live page. Its script fills it in, and draws with the report's own views.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::report::html::{DRAWING_STYLE, PAGE_STYLE, script_with};

/// The live page's scripts, each after those that it imports.
const MODULES: [&str; 8] = [
    include_str!("script/client.js"),
    include_str!("script/stage.js"),
    include_str!("script/strips.js"),
    include_str!("script/controls.js"),
    include_str!("script/forms.js"),
    include_str!("script/canvas.js"),
    include_str!("script/editor.js"),
    include_str!("script/live.js"),
];

pub fn html() -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { "dtn-cosim" }
                style { (PreEscaped(PAGE_STYLE)) (PreEscaped(include_str!("live.css"))) }
                style #drawing-style { (PreEscaped(DRAWING_STYLE)) }
            }
            body.live {
                noscript { "This page needs scripts." }
                (bar())
                main { (running()) (editor()) }
                script type="module" { (PreEscaped(script_with(&MODULES))) }
            }
        }
    };
    page.into_string()
}

fn field(name: &str, label: &str, hint: &str) -> Markup {
    html! { label { (label) input name=(name) placeholder=(hint); } }
}

fn node_field(name: &str, label: &str) -> Markup {
    html! { label { (label) select.nodes name=(name) {} } }
}

fn bar() -> Markup {
    html! {
        div #bar {
            div.controls {
                strong { "dtn-cosim" }
                span.moves {
                    button #show-run type="button" aria-pressed="true" { "Run" }
                    button #show-editor type="button" aria-pressed="false" { "Edit" }
                }
                span.moves {
                    button #play type="button" { "Play" }
                    button #next-event type="button" { "Next event" }
                    button #next-route type="button" { "Next route change" }
                    button #restart type="button" { "Restart" }
                }
                select #speed aria-label="Speed" {}
                output #now {}
                progress #progress max="1" value="0" aria-label="How far the run has come" {}
            }
            p #notice role="status" {}
        }
    }
}

fn running() -> Markup {
    html! {
        div #explorer {
            details #steering open {
                summary { "Steer the run" }
                div.forms {
                    form #stop-on .controls {
                        span { "Stop at" }
                        @for (name, words) in [("drop", "a drop"), ("loop", "a loop"), ("route", "a route change"), ("delivery", "a delivery")] {
                            label.check { input type="checkbox" name=(name); " " (words) }
                        }
                    }
                    form #end .controls { (field("time", "End of the run", "2h")) button { "Set the end" } }
                    form #link .controls {
                        (node_field("from", "Link from")) (node_field("to", "to"))
                        label.check { input type="checkbox" name="both" checked; " both ways" }
                        button value="down" { "Take down" } button value="up" { "Bring up" }
                    }
                    form #node .controls { (node_field("id", "Node")) button value="down" { "Take down" } button value="up" { "Bring up" } }
                    form #send .controls {
                        (node_field("from", "Send from")) (node_field("to", "to"))
                        (field("count", "Bundles", "1")) (field("size", "Size", "1 kB")) (field("priority", "Priority", "0"))
                        (field("lifetime", "Lifetime", "none")) button { "Send" }
                    }
                    form #upload .controls { label { "A new plan for all nodes" input type="file" name="file" required; } button { "Upload" } }
                }
            }
            div #stages {}
            section #strips .chart-set {
                h2 { "Over time" }
                form #add-figure .controls {
                    label { "Figure" select name="figure" {} }
                    (node_field("node", "Node")) (node_field("to", "to"))
                    button { "Add a chart" } button #follow type="button" hidden { "Show the whole run" }
                }
                div.charts {}
            }
        }
        template #stage {
            section.stage {
                h2 {}
                p.problem.error {}
                div.panels {}
                div.timeline {
                    figure data-name="timeline" { figcaption { "Contacts, outages and routes" } div.drawing {} }
                    p.note { span.lanes-left-out {} " " button.more-lanes type="button" hidden { "Show more" } }
                }
                details.notes { summary {} div {} }
            }
        }
        template #pane {
            div.panel.network {
                h3 {}
                figure data-name="network" { figcaption { "Links and nodes" } div.drawing {} }
                div.state { p.counts {} p.failure.error {} p.links-up.note {} div.details {} }
            }
        }
    }
}

fn editor() -> Markup {
    html! {
        div #editor hidden {
            div.forms {
                form #save .controls { label { "Scenario" select #edited {} } button { "Save" } }
                form #save-as .controls { (field("name", "Or under another name", "copy.toml")) button { "Save as" } }
            }
            p #saved .note {}
            p #draft-problem .problem.error {}
            div.panels {
                section {
                    h2 { "Nodes" }
                    p.note { "Click on the ground to add a node, and drag to move one. Click two nodes in turn to give them a row on the timeline. Where there are many links, only those of the chosen node are drawn." }
                    div #canvas .drawing {}
                    div.controls { button #add-node type="button" { "Add a node" } button #remove-node type="button" disabled { "Remove the chosen node" } }
                }
                section {
                    h2 { "Contacts" }
                    p.note { "Drag along a row to draw a contact with the rate and light time below. Click a contact to change it." }
                    div #contacts .drawing {}
                    form #contact .controls {
                        (node_field("from", "From")) (node_field("to", "To")) (field("start", "Start", "0")) (field("end", "End", "10 min"))
                        label { "Rate" input name="rate" value="1 Mbit/s" placeholder="unlimited"; } (field("owlt", "Light time", "0"))
                        label.check { input type="checkbox" name="both_ways" checked; " both ways" }
                        button value="keep" { "Add" } button value="remove" disabled { "Remove" }
                    }
                }
            }
            div #forms {}
            details { summary { "The scenario's file" } pre #text {} }
        }
    }
}
