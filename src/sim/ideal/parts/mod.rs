//! The parts of the ideal engine. Each is a type that owns its state, and none drives another.

mod bundle;
mod copying;
mod custody;
mod event_queue;
mod family;
mod fragmentation;
mod loops;
mod queues;
mod signalling;
mod storage;

pub use bundle::{Bundles, ForwardingState, LiveBundle, Location, Role, Slot};
pub use copying::Copying;
pub use custody::{Answer, CustodyTransfer, Receipt};
pub use event_queue::{BundleEvent, EventQueue, Expiry, LayerTimer};
pub use family::{Families, FamilyId};
pub use fragmentation::Fragmentation;
pub use loops::{Coasting, Cycle, Laps, Leg, LoopGroup, LoopSkipper, Method, Pass};
pub use queues::{Queue, QueueKey, QueuePosition, Queues, Waiting};
pub use signalling::Signalling;
pub use storage::Storage;
