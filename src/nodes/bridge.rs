//! Lets a ZeroMQ socket of ours, which makes its own connections, reach a port in the nodes' private network.

use std::net::{Shutdown, TcpStream};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::{io, thread};

use super::relay::loopback;
use crate::host::PrivateNetwork;

/// A socket file that leads to a TCP port.
pub struct Bridge {
    listener: UnixListener,
    port: u16,
}

impl Bridge {
    pub fn new(file: &Path, port: u16) -> io::Result<Self> {
        let listener = UnixListener::bind(file)?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener, port })
    }

    /// Passes on a connection that is waiting. If the port is not open yet, ZeroMQ tries again.
    pub fn serve(&self, network: &PrivateNetwork) -> io::Result<()> {
        let Ok((ours, _)) = self.listener.accept() else { return Ok(()) };
        let address = loopback(self.port);
        let Ok(theirs) = network.open(move || TcpStream::connect(address)) else { return Ok(()) };
        theirs.set_nodelay(true)?;
        let (from_us, to_them): (UnixStream, _) = (ours.try_clone()?, theirs.try_clone()?);
        // Both threads end when the node does.
        thread::Builder::new().spawn(move || io::copy(&mut &from_us, &mut &to_them))?;
        thread::Builder::new()
            .spawn(move || (io::copy(&mut &theirs, &mut &ours), ours.shutdown(Shutdown::Both)))?;
        Ok(())
    }
}
