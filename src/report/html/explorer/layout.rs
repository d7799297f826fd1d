//! The controls, and the places that the script draws in.

use maud::{Markup, html};

use crate::report::stored::StoredRun;
use crate::report::stored::comparison::label;

pub fn markup(runs: &[StoredRun], notes: &[String], sampled: Option<&str>, charts: Markup) -> Markup {
    let panels = |class: &str, content: Markup| {
        html! {
            div.panels {
                @for (position, run) in runs.iter().enumerate() {
                    div class={ "panel " (class) } {
                        @if runs.len() > 1 { h3 { "Router " (label(position)) " " span.note { (run.router) } } }
                        (content)
                    }
                }
            }
        }
    };
    let drawing = |name: &str, caption: &str| html! { figure data-name=(name) { figcaption { (caption) } div.drawing {} } };
    html! {
           div #explorer {
               div #filters .controls.scripted {
                   label { "Node" select #node { option value="" { "all" } } }
                   label { "Flow" select #flow { option value="" { "all" } } }
                   label { "From (s)" input #from type="number" min="0" step="any"; }
                   label { "Until (s)" input #until type="number" min="0" step="any"; }
                   button #busy-period type="button" { "While bundles move" }
                   button #whole-period type="button" { "Whole run" }
               }
               div #clock .scripted {
                   button #play type="button" { "Play" }
                   input #slider type="range" min="0" max="1000" aria-label="Time";
                   label { input #time type="number" min="0" step="any" aria-label="Time in seconds"; " s" }
               }
               section.scripted #timeline {
                   (drawing("timeline", "Contacts, outages and routes"))
                   p.note { span #lanes-left-out {} " " button #more-lanes type="button" hidden { "Show more" } }
                   @for note in notes { p.note { (note) } }
               }
               section.scripted {
                   h2 { "The network at " span #moment {} }
                   (panels("network", html! {
                       (drawing("network", "Links and nodes"))
                       div.state { p.counts {} table { thead { tr { th { "node" } th { "holds" } th { "next hops" } } } tbody {} }
    p.nodes-left-out.note {} p.links-up.note {} }
                   }))
               }
               section { h2 { "Over time" } (charts) }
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
