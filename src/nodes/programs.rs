//! A scenario's `[[program]]`s: starting them, and passing bundles between them and their nodes.
//!
//! HDTN hands nothing to an application with its own node number. So a program gets a bundle when that lands at its node.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::{fs, io};

use super::Keepsakes;
use super::bench::{Bench, Trouble, system_failure};
use super::launch::launch;
use super::pipe::Pipe;
use super::relay::tcpcl::MessageKind;
use super::tap::Tap;
use crate::hdtn::Algorithm;
use crate::hdtn::config::{ConvergenceLayer, application};
use crate::host::simulated::{GuestId, World};
use crate::host::sockets::{Listener, Loopback};
use crate::host::{Fault, copy_tree, files_under};
use crate::plan::NodeIndex;
use crate::router::Workspace;
use crate::router::whole::{Debugging, locate};
use crate::scenario::Program;
use crate::sim::router::RouterFailure;
use crate::sim::{Halt, ProgramEnd};
use crate::units::Time;

/// Programs send their bundles to this port, by STCP. The first program of a node receives on the next, and so on.
const SENDING_PORT: u16 = 4556;

/// A program that sends as fast as it can would otherwise let no time pass. A real node takes about this long.
const TIME_FOR_A_BUNDLE: Time = Time(50_000);
const MOST_OUTPUT_MIB: usize = 256;

struct Application<'a> {
    program: &'a Program,
    path: PathBuf,
    receiving_port: u16,
    guest: Option<GuestId>,
    /// The files that were in its folder before it began, each with when it was written.
    given: Vec<(PathBuf, Option<std::time::SystemTime>)>,
    sink: Option<Pipe>,
    end: ProgramEnd,
}

/// Where the programs of one node hand in their bundles.
struct Inlet {
    node: NodeIndex,
    listener: Box<dyn Listener>,
    sources: Vec<Pipe>,
    /// When the node has taken the last bundles, if it is still at that.
    busy_until: Option<Time>,
}

pub struct Programs<'a> {
    applications: Vec<Application<'a>>,
    inlets: Vec<Inlet>,
    keepsakes: Keepsakes,
}

fn folder_name(position: usize) -> String {
    format!("program-{}", position + 1)
}

fn listing(folder: &Path) -> io::Result<Vec<(PathBuf, Option<std::time::SystemTime>)>> {
    let written = |file: &Path| folder.join(file).metadata().and_then(|it| it.modified()).ok();
    Ok(files_under(folder)?
        .into_iter()
        .map(|file| (written(&file), file))
        .map(|(time, file)| (file, time))
        .collect())
}

impl<'a> Programs<'a> {
    pub fn new(
        bench: &Bench<'a>,
        builds: &[(PathBuf, Algorithm)],
        keepsakes: &Keepsakes,
    ) -> Result<Self, Halt> {
        let (mut applications, mut inlets) = (Vec::<Application>::new(), Vec::new());
        for program in &bench.layout.scenario.programs {
            let (node, path) = (program.node, locate(program, &builds[program.node].0).map_err(Halt::Input)?);
            let earlier = applications.iter().filter(|it| it.program.node == node).count();
            if earlier == 0 && program.member.is_none() {
                let listener = bench.loopback.listen(node, SENDING_PORT).map_err(system_failure)?;
                inlets.push(Inlet { node, listener, sources: Vec::new(), busy_until: None });
            }
            let (receiving_port, (guest, given, sink, end)) =
                (SENDING_PORT + 1 + earlier as u16, Default::default());
            applications.push(Application { program, path, receiving_port, guest, given, sink, end });
        }
        Ok(Self { applications, inlets, keepsakes: keepsakes.clone() })
    }

    pub fn next_due(&self) -> Time {
        let starts = self.applications.iter().filter(|it| it.guest.is_none()).map(|it| it.program.start);
        starts.chain(self.inlets.iter().filter_map(|inlet| inlet.busy_until)).min().unwrap_or(Time::NEVER)
    }

    pub fn have_all_ended(&self) -> bool {
        self.applications.iter().all(|it| it.end.exit.is_some())
            && self.inlets.iter().all(|it| it.sources.is_empty())
    }

    pub fn running(&self) -> impl Iterator<Item = GuestId> {
        self.applications.iter().filter(|it| it.end.exit.is_none()).filter_map(|it| it.guest)
    }

    fn of_guest(&mut self, guest: GuestId) -> Option<&mut Application<'a>> {
        self.applications.iter_mut().find(|it| it.guest == Some(guest))
    }

    pub fn program_of(&self, guest: GuestId) -> Option<&'a Program> {
        self.applications.iter().find(|it| it.guest == Some(guest)).map(|it| it.program)
    }

    pub fn hear(&mut self, guest: GuestId, bytes: &[u8]) -> Result<(), Fault> {
        let Some(Application { end, .. }) = self.of_guest(guest) else { return Ok(()) };
        end.output.extend(bytes);
        let flood = || Fault::Flood(format!("over {MOST_OUTPUT_MIB} MiB of output"));
        if end.output.len() > MOST_OUTPUT_MIB << 20 { Err(flood()) } else { Ok(()) }
    }

    pub fn note_exit(&mut self, guest: GuestId, status: ExitStatus, now: Time) {
        self.of_guest(guest).into_iter().for_each(|it| (it.end.exit, it.sink) = (Some((now, status)), None));
    }

    /// A bundle that lands where no application runs is lost.
    pub fn tell_who_listens(&self, tap: &mut Tap) {
        let own = || self.applications.iter().filter(|it| it.program.member.is_some());
        own().for_each(|it| tap.is_vacant[it.program.node] = true);
        own()
            .filter(|it| it.guest.is_some() && it.end.exit.is_none())
            .for_each(|it| tap.is_vacant[it.program.node] = false);
    }

    /// `now` is `None` when the nodes start.
    pub fn start_those_due(
        &mut self,
        now: Option<Time>,
        bench: &Bench,
        workspace: &Workspace,
        world: &mut World,
    ) -> Result<(), Trouble> {
        let (scenario, all) = (bench.layout.scenario, self.applications.iter_mut().enumerate());
        for (position, application) in all.filter(|(_, it)| {
            it.guest.is_none() && now.map_or(it.program.starts_early, |now| it.program.start <= now)
        }) {
            let (node, name) = (application.program.node, folder_name(position));
            let home = workspace.subfolder(&name).map_err(RouterFailure::from)?;
            let command = application.command(&home, bench).map_err(system_failure)?;
            let is_debugged = |it: &Debugging| it.name == application.program.name;
            let variant = u64::from(application.receiving_port - SENDING_PORT);
            let launch = launch(
                scenario,
                workspace,
                (node, variant),
                (command, workspace.lasting_log(&name)),
                is_debugged,
            );
            application.guest = Some(world.start(launch).map_err(RouterFailure::from)?);
        }
        Ok(())
    }

    /// Hands each bundle that has landed to the programs that listen for it. Those then answer for the custody of
    /// a program's bundle.
    pub fn deliver(&mut self, loopback: &dyn Loopback, tap: &mut Tap) {
        for it in self
            .applications
            .iter_mut()
            .filter(|it| it.guest.is_some() && it.end.exit.is_none() && it.program.member.is_none())
        {
            let is_for_it = |service| it.program.service.is_none_or(|own| own == service);
            for delivery in &mut tap.deliveries {
                if delivery.node == it.program.node && is_for_it(delivery.sighting.identity.destination[1]) {
                    if it.sink.is_none() {
                        it.sink = loopback.connect(it.program.node, it.receiving_port).ok().map(Pipe::new);
                    }
                    let Some(sink) = &mut it.sink else { break };
                    sink.put_bundle(&delivery.bytes);
                    delivery.sighting.primary.take_if(|_| !delivery.is_of_the_traffic);
                }
            }
            it.sink.take_if(|sink| !sink.pump());
            it.sink.iter_mut().for_each(|sink| sink.inbox.clear());
        }
    }

    /// Passes on what the programs have sent, but only as fast as their nodes take it. Gives whether there was any.
    pub fn collect(&mut self, bench: &mut Bench, now: Time, tap: &mut Tap) -> Result<bool, Trouble> {
        let mut has_any = false;
        for Inlet { node, listener, sources, busy_until } in &mut self.inlets {
            sources.extend(std::iter::from_fn(|| listener.accept()).map(Pipe::new));
            busy_until.take_if(|time| *time <= now);
            if busy_until.is_some()
                || bench.nodes[*node].applications.as_ref().is_none_or(|pipe| !pipe.outbox.is_empty())
            {
                continue;
            }
            let mut messages = Vec::new();
            sources.retain_mut(|source| {
                let is_open = source.pump();
                messages.extend(source.take_messages(ConvergenceLayer::Stcp));
                is_open
            });
            for (message, kind) in messages {
                let MessageKind::Bundle(bundle, _) = kind else { continue };
                tap.adopt(&message[bundle.clone()], *node, now)?;
                bench.nodes[*node].hand_in(&message[bundle]);
                (has_any, *busy_until) = (true, Some(busy_until.unwrap_or(now) + TIME_FOR_A_BUNDLE));
            }
        }
        Ok(has_any)
    }

    /// After the run, a program may still want to be rid of its bundles before it exits.
    pub fn discard_bundles(&mut self) {
        for source in self.inlets.iter_mut().flat_map(|inlet| &mut inlet.sources) {
            source.pump();
            source.inbox.clear();
        }
    }

    /// Keeps the files that the programs have written, and gives how each has ended.
    pub fn finish(self, workspace: &Workspace) -> io::Result<Vec<ProgramEnd>> {
        for (position, application) in
            self.applications.iter().enumerate().filter(|(_, it)| it.guest.is_some())
        {
            let (Some(kept), name) = (&self.keepsakes.programs, folder_name(position)) else { break };
            let home = workspace.path().join(&name);
            for (file, _) in listing(&home)?.into_iter().filter(|it| !application.given.contains(it)) {
                copy_tree(&home.join(&file), &kept.join(&name).join(&file))?;
            }
        }
        Ok(self.applications.into_iter().map(|it| it.end).collect())
    }
}

impl Application<'_> {
    /// Furnishes its folder, and gives the command that starts it there.
    fn command(&mut self, home: &Path, bench: &Bench) -> io::Result<Command> {
        let (program, number) = (self.program, bench.layout.number(self.program.node));
        fs::write(home.join("outducts.json"), application::outducts(number, SENDING_PORT))?;
        fs::write(home.join("inducts.json"), application::inducts(self.receiving_port))?;
        for (name, _, config) in program.member.iter().flat_map(|it| bench.layout.files_of(program.node, it))
        {
            fs::write(home.join(name), format!("{config:#}\n"))?;
        }
        program
            .copied_files()
            .try_for_each(|name| copy_tree(&program.folder.join(name), &home.join(name)))?;
        // A file that it writes again must not pass for unchanged, however coarse the file system's clock is.
        for file in files_under(home)? {
            let _ = fs::File::open(home.join(file))
                .and_then(|it| it.set_modified(std::time::SystemTime::UNIX_EPOCH));
        }
        self.given = listing(home)?;
        let mut command = Command::new(&self.path);
        command.args(program.arguments()).current_dir(home).env("DTN_NODE", number.to_string());
        command
            .env("DTN_SEND_PORT", SENDING_PORT.to_string())
            .env("DTN_RECEIVE_PORT", self.receiving_port.to_string());
        Ok(command)
    }
}
