//! The live page. Its script fills it in, and draws with the report's own views.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::report::html::{moves, script_with, styles};

/// The live page's scripts, each after those that it imports.
const MODULES: [&str; 10] = [
    include_str!("script/fields.js"),
    include_str!("script/client.js"),
    include_str!("script/stage.js"),
    include_str!("script/strips.js"),
    include_str!("script/controls.js"),
    include_str!("script/forms.js"),
    include_str!("script/canvas.js"),
    include_str!("script/editor.js"),
    include_str!("script/files.js"),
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
                (styles())
                style { (PreEscaped(include_str!("live.css"))) }
            }
            body.live aria-busy="true" {
                noscript { "This page needs scripts." }
                (bar())
                main { (files()) (running()) (editor()) }
                dialog #question aria-labelledby="question-words" { p #question-words {} div.controls {} }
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
        header #bar {
            div.controls {
                h1 { "dtn-cosim" }
                span.moves {
                    button #show-run type="button" aria-pressed="true" { "Run" }
                    button #show-editor type="button" aria-pressed="false" { "Edit" }
                }
                span.moves {
                    button #play type="button" { "Play" }
                    button #next-event .repeats type="button" { "Next event" }
                    button #next-route .repeats type="button" { "Next route change" }
                    button #restart type="button" { "Restart" }
                }
                select #speed aria-label="Speed" {}
                form #save .moves {
                    button #undo .repeats type="button" aria-keyshortcuts="Control+Z" { "Undo" }
                    button #redo .repeats type="button" aria-keyshortcuts="Control+Shift+Z" { "Redo" }
                    button #save-all aria-keyshortcuts="Control+S" { "Save" }
                }
            }
            div.controls {
                span #now {}
                progress #progress max="1" value="0" aria-label="How far the run has come" {}
            }
            p.notices { span #notice role="status" {} " " span #done role="status" {} }
        }
    }
}

fn files() -> Markup {
    html! {
        form #save-as .controls {
            label { "Scenario" select #edited {} }
            (field("name", "Another name", "copy.toml")) button { "Save as" }
            p #saved .note {}
        }
        p #on-disk .controls.warning role="status" hidden {
            span {}
            button #load-theirs type="button" { "Load the disk's version" }
            button #keep-mine type="button" title="The disk's version is kept beside it, as NAME.~1~" { "Save mine over it" }
        }
        p #linked .controls.warning hidden { span {} button #go-to-link type="button" { "Set the clock to that" } }
    }
}

fn running() -> Markup {
    html! {
        div #explorer {
            details #steering open {
                summary { "Steer the run" }
                div.forms {
                    form #go-to .controls { (field("time", "Clock", "1 h 30 min")) button { "Set the clock" } }
                    form #stop-on .controls {
                        span { "Stop at" }
                        @for (name, words) in [("drop", "a drop"), ("loop", "a loop"), ("route", "a route change"), ("delivery", "a delivery")] {
                            label.check { input type="checkbox" name=(name); " " (words) }
                        }
                    }
                    div.controls { label { "Change" select #steered {} } }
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
            div #watched .controls {
                label { "Show node" select #watched-node .nodes.optional {} }
                label { "Follow bundle" input #watched-bundle inputmode="numeric"; }
                label { "Router" select #watched-router {} }
                (moves())
                button #follow type="button" { "Whole run" }
            }
            div #stages {}
            section #strips .chart-set {
                h2 { "Over time" }
                form #add-figure .controls {
                    label { "Figure" select name="figure" {} }
                    (node_field("node", "Node")) (node_field("to", "to"))
                    button { "Add a chart" }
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
                div.state { p.counts {} p.failure.error {} p.links-up.note {} div.details {} div.followed hidden { p.heading {} ol.steps tabindex="0" {} } }
            }
        }
    }
}

fn editor() -> Markup {
    html! {
        div #editor hidden {
            div #draft-problem .problem.error role="alert" {}
            div.panels {
                section {
                    h2 { "Nodes" }
                    p.note { "Click on the ground to add a node, and drag to move one. Choose two nodes in turn to give them a row on the timeline. By keyboard, Enter chooses a node, the arrows move it, and Delete removes it. Where there are many links, only those of the chosen node are drawn." }
                    div #canvas .drawing {}
                    form #naming .controls aria-label="Node" {
                        label { "Node" select.nodes.optional name="id" {} } (field("name", "Name", "none"))
                        button #rename { "Name it" } button #remove-node type="button" { "Remove it" }
                        button #add-node type="button" { "Add a node" }
                    }
                }
                section {
                    h2 { "Contacts" }
                    p.note { "Drag along a row to draw a contact with the rate and light time below. Click a contact to change it." }
                    div #contacts .drawing {}
                    div.controls { label { "Contact" select #contact-list {} } }
                    form #contact .controls aria-label="Contact" {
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
