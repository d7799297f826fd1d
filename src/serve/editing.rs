//! The editor's commands. What they leave need not be a sound scenario yet.

use serde_json::{Value, json};

use super::draft::Draft;
use super::request::{Edit, NewContact, Scalar};
use crate::input::Problem;
use crate::plan::Contact;
use crate::units::{NodeId, Rate, Time};

pub fn apply(draft: &mut Draft, edit: &Edit) -> Result<Value, Problem> {
    match edit {
        Edit::Set { key, value } => draft.set(key, value.as_ref().map(|it| &*it.0))?,
        Edit::Place { id, x, y } => {
            let unused = || NodeId(draft.nodes().last().map_or(1, |last| last.0.saturating_add(1)));
            let id = id.as_ref().map_or_else(|| Ok(unused()), |id| id.node("id"))?;
            place(draft, id, [*x, *y])?;
            return Ok(json!({"id": id.to_string()}));
        }
        Edit::RemoveNode { id } => {
            let id = id.node("id")?;
            if !draft.nodes().contains(&id) {
                return Err(Problem::new(
                    "id",
                    format!("there is no node {id}"),
                    "give one of the plan or the layout",
                ));
            }
            let contacts = draft.plan().map(|plan| plan.contacts.clone()).unwrap_or_default();
            let own: Vec<_> = (0..contacts.len())
                .filter(|&at| [contacts[at].from, contacts[at].to].contains(&id))
                .collect();
            if !own.is_empty() {
                draft.change_contacts(&own, &[])?;
            }
            layout_entry(draft, id).map_or(Ok(()), |entry| draft.set(&entry, None))?;
        }
        Edit::Contact(new) => draft.change_contacts(new.index.as_slice(), &contacts(new)?)?,
        Edit::RemoveContact { index } => draft.change_contacts(&[*index], &[])?,
    }
    Ok(Value::Null)
}

fn layout_entry(draft: &Draft, id: NodeId) -> Option<String> {
    let position =
        draft.entries("layout").iter().position(|entry| entry.get("node") == Some(&id.to_string()));
    position.map(|position| format!("layout.{position}"))
}

fn place(draft: &mut Draft, id: NodeId, spot: [f64; 2]) -> Result<(), Problem> {
    let [x, y] = spot.map(|share| format!("{:.3}", share.clamp(0.0, 1.0)));
    match layout_entry(draft, id) {
        Some(entry) => [("x", x), ("y", y)]
            .iter()
            .try_for_each(|(key, it)| draft.set(&format!("{entry}.{key}"), Some(it))),
        None => draft.set("layout.+", Some(&format!("{{ node = {id}, x = {x}, y = {y} }}"))),
    }
}

fn contacts(new: &NewContact) -> Result<Vec<Contact>, Problem> {
    let contact = Contact {
        from: new.from.node("from")?,
        to: new.to.node("to")?,
        start: if new.start.0.trim().is_empty() { Time::ZERO } else { new.start.time("start")? },
        end: new.end.time("end")?,
        rate: Scalar::optional(&new.rate, "rate", Rate::parse)?.unwrap_or(Rate::Unlimited),
        owlt: Scalar::optional(&new.owlt, "owlt", Time::parse)?.unwrap_or_default(),
    };
    if contact.is_empty() {
        let cause = format!("it is not after the start at {} s", contact.start);
        return Err(Problem::new("end", cause, "give a later time"));
    } else if contact.from == contact.to {
        let cause = "a contact from a node to itself carries nothing";
        return Err(Problem::new("to", cause, "give another node"));
    }
    let back = Contact { from: contact.to, to: contact.from, ..contact };
    Ok([contact].into_iter().chain(new.both_ways.then_some(back)).collect())
}
