//! HDTN 1.1 and later: the router follows the plan on its own timers, and the harness stands in
//! for egress, ingress, storage and telemetry.

use std::collections::VecDeque;

use super::contract::EPOCH_S;
use super::dialogue::Dialogue;
use super::launch::{Home, Launcher};
use super::session::RouterSession;
use super::silence::Silence;
use crate::hdtn::Dialect;
use crate::hdtn::config::router::{
    API_PORT, EGRESS_REPORTS_PORT, LINK_EVENTS_PORT, ROUTE_UPDATES_PORT, STORAGE_REPORTS_PORT,
};
use crate::hdtn::plan::upload_request;
use crate::hdtn::wire::{self, LinkEvent, Module};
use crate::host::{Fault, Log};
use crate::scenario::{InertMessage, OutageReport, Upload};
use crate::sim::router::{Call, ContactNotice, LinkState, Reply, RouterEvent, RouterFailure};
use crate::units::{NodeId, Time};

/// The rest of a router's node.
pub struct OtherModules {
    /// The neighbours in order, each with how the router hears of its link's outages.
    pub neighbours: Vec<(NodeId, OutageReport)>,
    pub late: Option<Module>,
}

struct Outduct {
    neighbour: NodeId,
    told: OutageReport,
    is_up: bool,
}

pub struct SelfTimed {
    session: RouterSession,
    egress_reports: zmq::Socket,
    route_updates: zmq::Socket,
    link_events: zmq::Socket,
    /// This socket and the API's are made only in a run that may need them.
    storage_reports: Option<zmq::Socket>,
    api: Option<zmq::Socket>,
    /// For each call of the API that has yet to be answered, whether it must succeed.
    requests: VecDeque<bool>,

    outducts: Vec<Outduct>,
    late: Option<Module>,
    takes_commands: bool,
    /// An outduct that does not exist, but that the router has been given a command about.
    excused_outduct: Option<u64>,
    home: Home,
    silence: Silence,
    unix_origin: Option<Time>,
    /// What it has said and the simulator has yet to hear.
    reply: Reply,
}

impl SelfTimed {
    pub fn start(
        launcher: &mut Launcher,
        dialect: Dialect,
        node: NodeId,
        log: Log,
        OtherModules { neighbours, late }: OtherModules,
        silence: Silence,
    ) -> Result<Self, RouterFailure> {
        let home = launcher.home(&node.to_string())?;
        let (has_custody, needs_api) = (launcher.has_custody, launcher.needs_api);
        // Storage holds every link down until the router says that it is up.
        let links = neighbours.iter().map(|&(neighbour, _)| LinkState { neighbour, up: false }).collect();
        let outducts = neighbours.into_iter().filter(|&(_, told)| told != OutageReport::NoOutduct);
        let outducts = outducts.map(|(neighbour, told)| Outduct {
            neighbour,
            told,
            is_up: told != OutageReport::InitiallyDown,
        });
        Ok(Self {
            egress_reports: launcher.bind(zmq::PUSH, &home, EGRESS_REPORTS_PORT)?,
            route_updates: launcher.bind(zmq::PULL, &home, ROUTE_UPDATES_PORT)?,
            link_events: launcher.workspace.socket(zmq::SUB)?,
            storage_reports: has_custody.then(|| launcher.workspace.socket(zmq::PUSH)).transpose()?,
            api: needs_api.then(|| launcher.workspace.socket(zmq::DEALER)).transpose()?,
            requests: VecDeque::new(),
            session: launcher.start(&home, dialect, node, log)?,
            outducts: outducts.collect(),
            late,
            excused_outduct: None,
            takes_commands: dialect.takes_commands(),
            home,
            silence,
            unix_origin: launcher.unix_origin,
            reply: Reply { links, gates_links: true, ..Reply::default() },
        })
    }

    fn collect(&mut self) -> Result<(), Fault> {
        let sockets = Vec::from_iter([&self.route_updates, &self.link_events].into_iter().chain(&self.api));
        let mut inboxes = self.session.settle(&sockets, self.requests.len())?.into_iter();
        let [routes, links, answers] = [(); 3].map(|()| inboxes.next().unwrap_or_default());
        for answer in answers {
            if self.requests.pop_front() == Some(true) {
                wire::api_answer(&answer)?;
            }
        }
        for message in routes {
            self.reply.routes.push(wire::route_update(&message)?);
        }
        for message in links {
            let Some(LinkEvent { reader, outduct, up, rate_bps }) =
                wire::link_event(&message)?.filter(|event| Some(event.outduct) != self.excused_outduct)
            else {
                continue;
            };
            let known = usize::try_from(outduct).ok().and_then(|index| self.outducts.get(index));
            let unknown = || Fault::Nonsense(format!("a change of outduct {outduct}, which does not exist"));
            let neighbour = known.ok_or_else(unknown)?.neighbour;
            match reader {
                Module::Storage => self.reply.links.push(LinkState { neighbour, up }),
                Module::Egress => self.reply.notices.push(ContactNotice { neighbour, up, rate_bps }),
                Module::Ingress => {}
            }
        }
        Ok(())
    }

    fn tell(&mut self, event: &RouterEvent, time: Time) -> Result<(), Fault> {
        let unix_time = Time::seconds(EPOCH_S) + time;
        match (event, &self.storage_reports) {
            (RouterEvent::Plan(upload), _) => self.upload(upload),
            (&RouterEvent::Link(state), _) => self.change_link(state, unix_time),
            (&RouterEvent::InertMessage(inert), _) => self.send_inert(inert, unix_time),
            (&RouterEvent::NeighbourFull(neighbour), Some(socket)) => {
                self.silence.note_full_neighbour(time);
                self.session.send(socket, &[&wire::depleted_storage(neighbour)])
            }
            (RouterEvent::NeighbourFull(_) | RouterEvent::Neighbour(_) | RouterEvent::Message(_), _) => {
                Ok(())
            }
        }
    }

    fn change_link(&mut self, LinkState { neighbour, up }: LinkState, unix_time: Time) -> Result<(), Fault> {
        let Ok(index) = self.outducts.binary_search_by_key(&neighbour, |it| it.neighbour) else {
            return Ok(());
        };
        let outduct = &mut self.outducts[index];
        if outduct.told == OutageReport::Command {
            self.request(&wire::link_command(index, up), true)
        } else if std::mem::replace(&mut outduct.is_up, up) != up {
            self.session.send(&self.egress_reports, &[&wire::link_status(index, up, unix_time)])
        } else {
            Ok(())
        }
    }

    fn send_inert(&mut self, inert: InertMessage, unix_time: Time) -> Result<(), Fault> {
        let mut report = |frames: &[&[u8]]| self.session.send(&self.egress_reports, frames);
        match inert {
            InertMessage::LinkStatus => {
                (self.outducts.iter().enumerate()).try_for_each(|(index, outduct)| {
                    report(&[&wire::link_status(index, outduct.is_up, unix_time)])
                })
            }
            InertMessage::Bundle => report(&wire::bundle_to_router().each_ref().map(Vec::as_slice)),
            InertMessage::UnknownOutduct => {
                let unknown = self.outducts.len();
                [false, true]
                    .into_iter()
                    .try_for_each(|up| report(&[&wire::link_status(unknown, up, unix_time)]))?;
                self.collect()?;
                // 1.2 obeys, and names the outduct to modules that check it. So it need only survive.
                self.excused_outduct = Some(unknown as u64);
                let commands = [false, true].map(|up| wire::link_command(unknown, up));
                let commands = if self.takes_commands { &commands[..] } else { &[] };
                commands
                    .iter()
                    .try_for_each(|command| self.request(command, false).and_then(|()| self.collect()))
            }
            InertMessage::Capabilities => self.send_capabilities(),
            // The API answers before the router looks at the plan, so either answer will do.
            InertMessage::UnreadablePlan => self.request(&wire::plan_upload("{\"contacts\": ["), false),
            InertMessage::Late(_) => Ok(()),
        }
    }

    fn send_capabilities(&mut self) -> Result<(), Fault> {
        let listed = self.outducts.iter().map(|outduct| wire::Outduct {
            next_hop: outduct.neighbour,
            destinations: Vec::new(),
            is_initially_down: outduct.told == OutageReport::InitiallyDown,
        });
        let outducts = wire::capabilities(&listed.collect::<Vec<_>>());
        self.session.send(&self.egress_reports, &[&wire::capabilities_header(), &outducts])
    }

    fn request(&mut self, call: &[u8], must_succeed: bool) -> Result<(), Fault> {
        let api = self.api.as_ref().ok_or_else(|| Fault::Other("its API was not connected".into()))?;
        self.requests.push_back(must_succeed);
        self.session.request(api, &[b"dtn-cosim", call])
    }

    /// An upload restarts the router's time 0, unless it counts from 1970.
    fn upload(&mut self, upload: &Upload) -> Result<(), Fault> {
        self.silence.follow(&upload.contacts);
        self.request(&upload_request(&upload.contacts, upload.time, self.unix_origin), true)
    }
}

impl Dialogue for SelfTimed {
    fn session(&mut self) -> &mut RouterSession {
        &mut self.session
    }

    /// The router reads its plan once it has its three subscribers and its outducts.
    fn greet(&mut self) -> Result<(), Fault> {
        for (socket, port) in [(&self.storage_reports, STORAGE_REPORTS_PORT), (&self.api, API_PORT)] {
            socket.iter().try_for_each(|socket| socket.connect(&self.home.endpoint(port)))?;
        }
        self.link_events.connect(&self.home.endpoint(LINK_EVENTS_PORT))?;
        let (late, punctual): (Vec<_>, Vec<_>) =
            wire::TOPICS.into_iter().partition(|&(module, _)| Some(module) == self.late);
        punctual.iter().try_for_each(|(_, topic)| self.session.subscribe(&self.link_events, topic))?;
        self.send_capabilities()?;
        for (module, topic) in late {
            let heard = self.reply.links.len();
            self.collect()?;
            // One socket stands for all three modules, so it gets what the late one would miss.
            if module != Module::Egress {
                self.reply.links.truncate(heard);
            }
            self.session.subscribe(&self.link_events, topic)?;
        }
        Ok(())
    }

    fn exchange(&mut self, call: &Call) -> Result<Reply, Fault> {
        self.session
            .advance_to(call.time, !call.events.is_empty() || !self.silence.is_unbroken(call.time))?;
        // The timers settle before any event is sent, and each piece before the next, or they would race.
        self.collect()?;
        if self.reply != Reply::default() {
            self.silence.note_timers(call.time);
        }
        for event in &call.events {
            self.tell(event, call.time)?;
            self.collect()?;
        }
        let reply = std::mem::take(&mut self.reply);
        let was_active = reply != Reply::default() || !call.events.is_empty();
        Ok(Reply { wake: self.silence.wake(call.time, self.session.deadline(), was_active), ..reply })
    }
}
