"""What a router in Python is made from. Nodes are numbers, and times are seconds of simulated time."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property


@dataclass(frozen=True, slots=True)
class Contact:
    """A one-way contact, from `start` until just before `end`."""

    sender: int
    receiver: int
    start: float
    end: float
    rate: int | None = None
    """Bits a second, or `None` for no limit."""
    owlt: float = 0
    """The one-way light time."""
    link_type: str = ""


@dataclass(frozen=True, slots=True)
class Bundle:
    id: int
    destination: int
    size: int
    """In bytes."""
    priority: int
    expires: float | None
    arrived: float
    """When it came to this node, or was created here."""
    previous_hop: int | None
    visited: tuple[int, ...]
    """The nodes from its source to this one."""
    hops: int
    copies: int
    """How many copies it stands for, if it is sprayed."""
    may_fragment: bool
    barred_neighbours: frozenset[int]
    """The neighbours to which its policy allows no link."""
    barred_link_types: frozenset[str]


@dataclass(frozen=True)
class Node:
    """What a node's router knows at one moment."""

    id: int
    time: float
    plan: tuple[Contact, ...] = field(repr=False)
    """The whole plan, or the last that was uploaded."""
    destinations: tuple[int, ...]
    """The nodes to which routes are wanted."""
    down: frozenset[int] = frozenset()
    """The neighbours whose links have an outage that is not in the plan."""
    full: frozenset[int] = frozenset()
    """The neighbours that have lately refused custody for want of room."""
    _queued: Mapping[tuple[int, int], int] = field(default_factory=dict, repr=False)
    _wakes: list[float] = field(default_factory=list, repr=False)

    @cached_property
    def contacts(self) -> tuple[Contact, ...]:
        """The plan's contacts, between any nodes, that still have some time to come."""
        return tuple(it for it in self.plan if max(it.start, self.time) < it.end)

    def backlog(self, neighbour: int, priority: int = 0) -> int:
        """The bytes of at least this priority that wait for a neighbour. Only a `BundleRouter` is told."""
        return sum(size for (to, rank), size in self._queued.items() if to == neighbour and rank >= priority)

    def wake_at(self, time: float) -> None:
        """Has the router asked again at this later time, unless it is asked before then."""
        if not time > self.time:
            raise ValueError(f"wake_at({time}) is not after the present, {self.time}")
        self._wakes.append(time)


class Action(enum.Enum):
    """What else a `BundleRouter` can do with a bundle."""

    FLOOD = 2
    """Keep it, and give a copy to each neighbour that has not had one."""
    SPRAY = 3
    """The same, but each gets half of its copies. When one is left, the router is asked again."""
    DROP = 4


class TableRouter(ABC):
    """A router that keeps a table. Each node has an instance, in a process of its own."""

    @abstractmethod
    def routes(self, node: Node) -> Mapping[int, int | None]:
        """The next hop for each destination. One that is left out has no route.

        It is asked at time 0, whenever a contact of the plan begins or ends, and when `node` has news.
        """


class BundleRouter(ABC):
    """A router that decides for each bundle. Each node has an instance, in a process of its own."""

    @abstractmethod
    def decide(self, node: Node, bundle: Bundle) -> int | Action | None:
        """The next hop, or `None` to hold the bundle.

        While the bundle waits, it is asked again whenever one of this node's own contacts begins or ends,
        and when `node` has news.
        """
