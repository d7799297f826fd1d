//! The editor's commands. What they leave need not be a sound scenario yet.

use std::collections::BTreeMap;

use serde_json::json;

use super::draft::{Draft, Rows};
use super::outcome::{Effect, Mistakes, Refusal};
use super::request::{Edit, NewContact, Scalar};
use crate::input::{Problem, excerpt};
use crate::plan::{Contact, Names, label};
use crate::report::wording::span;
use crate::units::{NodeId, Rate, Time};

pub fn apply(draft: &mut Draft, edit: &Edit) -> Result<Effect, Refusal> {
    let names = draft.names();
    Ok(match edit {
        Edit::Set { key, value } => {
            draft.set(key, value.as_ref().map(|it| &*it.0))?;
            Effect::of(match (value, key.strip_suffix(".+")) {
                (_, Some(table)) => format!("add an entry to {table}"),
                (Some(value), None) => format!("set {key} to {}", excerpt(&value.0)),
                (None, None) => format!("remove {key}"),
            })
        }
        Edit::Place { id, x, y } => {
            let nodes = draft.nodes();
            let unused = || NodeId(nodes.last().map_or(1, |last| last.0.saturating_add(1)));
            let id = id.as_ref().map_or_else(|| Ok(unused()), |id| id.node("id"))?;
            draft.place(id, [*x, *y])?;
            let words =
                format!("{} node {}", if nodes.contains(&id) { "move" } else { "add" }, label(&names, id));
            Effect { result: json!({"id": id.to_string()}), ..Effect::of(words) }
        }
        Edit::NameNode { id, name } => {
            let (id, name) =
                (known_node(draft, id)?, name.as_deref().map(str::trim).filter(|it| !it.is_empty()));
            draft.name_node(id, name)?;
            Effect::of(name.map_or(format!("take the name from node {id}"), |it| {
                format!("name node {id} {}", excerpt(it))
            }))
        }
        Edit::RemoveNode { id, with_entries } => {
            let id = known_node(draft, id)?;
            let (keys, node) =
                (Vec::from_iter(draft.remove_node(id, *with_entries)?).join(", "), label(&names, id));
            let with =
                if *with_entries && !keys.is_empty() { format!(", and {keys}") } else { String::new() };
            let doubt = (!keys.is_empty())
                .then(|| format!("node {node} is named in {keys}, which cannot run without it"));
            Effect { doubt, ..Effect::of(format!("remove node {node} with its contacts{with}")) }
        }
        Edit::Contact(new) => {
            let contact = read_contact(new)?;
            let back = Contact { from: contact.to, to: contact.from, ..contact };
            let own = Vec::from_iter(
                [contact].into_iter().chain((new.both_ways && new.twin.is_none()).then_some(back)),
            );
            let mut rows = Rows::default();
            rows.replaced.extend(new.twin.map(|twin| (twin, vec![back])));
            match new.index {
                Some(index) => drop(rows.replaced.insert(index, own)),
                None => rows.added = own,
            }
            draft.change_contacts(rows)?;
            let words = contact_words(&contact, new.both_ways || new.twin.is_some(), &names);
            Effect::of(if new.index.is_some() {
                format!("change a contact to {words}")
            } else {
                format!("add the contact {words}")
            })
        }
        Edit::RemoveContact { index, twin } => {
            let contact = draft.plan().and_then(|plan| plan.contacts.get(*index).copied());
            let replaced =
                BTreeMap::from_iter([*index].into_iter().chain(*twin).map(|position| (position, Vec::new())));
            draft.change_contacts(Rows { replaced, ..Rows::default() })?;
            let words = contact.map(|it| contact_words(&it, twin.is_some(), &names)).unwrap_or_default();
            Effect::of(format!("remove the contact {words}"))
        }
        Edit::Reload {} => {
            *draft = draft.reloaded()?;
            Effect::of(format!("load {} from the disk", draft.source().name()))
        }
    })
}

fn contact_words(contact: &Contact, is_both_ways: bool, names: &Names) -> String {
    let [from, to] = [contact.from, contact.to].map(|node| label(names, node));
    format!("{from} {} {to}, {}", if is_both_ways { "↔" } else { "→" }, span(contact.start, contact.end))
}

fn known_node(draft: &Draft, id: &Scalar) -> Result<NodeId, Problem> {
    let id = id.node("id")?;
    let unknown =
        || Problem::new("id", format!("there is no node {id}"), "give one of the plan or the layout");
    draft.nodes().contains(&id).then_some(id).ok_or_else(unknown)
}

fn read_contact(new: &NewContact) -> Result<Contact, Refusal> {
    let mut mistakes = Mistakes::default();
    let [from, to] = [(&new.from, "from"), (&new.to, "to")]
        .map(|(node, name)| mistakes.or_default(node.node(name).map(Some)));
    let start = mistakes.or_default(if new.start.0.trim().is_empty() {
        Ok(Time::ZERO)
    } else {
        new.start.time("start")
    });
    let end = mistakes.or_default(new.end.time("end").and_then(|end| {
        let cause = format!("it is not after the start at {start} s");
        (end > start).then_some(end).ok_or(Problem::new("end", cause, "give a later time"))
    }));
    let rate =
        mistakes.or_default(Scalar::optional(&new.rate, "rate", Rate::parse)).unwrap_or(Rate::Unlimited);
    let owlt =
        mistakes.or_default(Scalar::optional(&new.owlt, "owlt", Time::parse_as_shown)).unwrap_or_default();
    if from.is_some() && from == to {
        let cause = "a contact from a node to itself carries nothing";
        mistakes.or_default::<()>(Err(Problem::new("to", cause, "give another node")));
    }
    mistakes.check().map(|()| Contact {
        from: from.unwrap_or_default(),
        to: to.unwrap_or_default(),
        start,
        end,
        rate,
        owlt,
    })
}
