"""Answers the requests of `proto/router.proto`, as JSON, with one node's router."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from operator import index
from typing import Any, SupportsIndex, TypeAlias

from ._routing import Action, Bundle, BundleRouter, Contact, Node, TableRouter

Message: TypeAlias = dict[str, Any]

SECOND = 10**9
LARGEST = 2**64 - 1
HOLD, FORWARD = 0, 1


def _node_number(given: object, role: str) -> int:
    if isinstance(given, SupportsIndex) and not isinstance(given, bool) and 0 <= index(given) <= LARGEST:
        return index(given)
    raise TypeError(f"{role} is {given!r}, and not a node's number")


def _not_before(time: float) -> int:
    """The nanosecond at which a router finds that `time` has come."""
    nanoseconds = round(time * SECOND)
    while nanoseconds / SECOND < time:
        nanoseconds += math.ceil(math.ulp(time) * SECOND)
    return nanoseconds


def _contact(it: Message) -> Contact:
    start, end, owlt = (it[name] / SECOND for name in ("start_ns", "end_ns", "owlt_ns"))
    return Contact(it["sender"], it["receiver"], start, end, it["rate_bps"] or None, owlt, it["link_type"])


def _bundle(it: Message) -> Bundle:
    same = ("id", "destination", "priority", "previous_hop", "hops", "copies", "may_fragment")
    return Bundle(
        **{name: it[name] for name in same},
        size=it["size_bytes"],
        expires=None if it["expires_ns"] is None else it["expires_ns"] / SECOND,
        arrived=it["arrived_ns"] / SECOND,
        visited=tuple(it["visited"]),
        barred_neighbours=frozenset(it["barred_neighbours"]),
        barred_link_types=frozenset(it["barred_link_types"]),
    )


class Session:
    def __init__(self, router: TableRouter | BundleRouter, node: int, setup: Message) -> None:
        self.router = router
        self.node = Node(node, 0, (), tuple(it for it in setup["destinations"] if it != node))
        self.avoid_full_ns: int = setup["avoid_full_ns"]
        self.full_until: dict[int, int] = {}
        self.table: dict[int, int] = {}
        self.now_ns = 0
        self.take_plan(setup["contacts"])

    def take_plan(self, contacts: list[Message]) -> None:
        self.node = replace(self.node, plan=tuple(map(_contact, contacts)))
        if isinstance(self.router, BundleRouter):
            contacts = [it for it in contacts if it["sender"] == self.node.id]
        self.edges = sorted({it[edge] for it in contacts for edge in ("start_ns", "end_ns")})

    def answer(self, request: Message) -> Message:
        self.now_ns = request["time_ns"]
        if request["plan"] is not None:
            self.take_plan(request["plan"]["contacts"])
        down = self.node.down
        for news in request["news"]:
            down = down - {news["neighbour"]} if news["up"] else down | {news["neighbour"]}
        self.full_until.update(dict.fromkeys(request["full_neighbours"], self.now_ns + self.avoid_full_ns))
        self.full_until = {node: end for node, end in self.full_until.items() if end > self.now_ns}
        self.node = replace(self.node, time=self.now_ns / SECOND, down=down, full=frozenset(self.full_until))
        if isinstance(self.router, TableRouter):
            return self.update_table(self.router)
        return self.decide(self.router, request)

    def next_call(self, follows_plan: bool = True) -> int | None:
        edge = bisect_right(self.edges, self.now_ns)
        times = [*self.edges[edge : edge + 1], *self.full_until.values()] if follows_plan else []
        times += [_not_before(it) for it in self.node._wakes if it < LARGEST / SECOND]
        self.node._wakes.clear()
        return min((it for it in times if it <= LARGEST), default=None)

    def update_table(self, router: TableRouter) -> Message:
        routes = router.routes(self.node)
        if not isinstance(routes, Mapping):
            raise TypeError(f"routes() gave {routes!r}, and not a dict from destination to next hop")
        table = {
            _node_number(destination, "a destination"): _node_number(hop, f"the next hop to {destination}")
            for destination, hop in routes.items()
            if hop is not None
        }
        changed = [it for it in self.node.destinations if table.get(it) != self.table.get(it)]
        self.table = table
        updates = [{"destination": it, "next_hop": table.get(it)} for it in changed]
        return {"routes": updates, "wake_ns": self.next_call()}

    def decide(self, router: BundleRouter, request: Message) -> Message:
        queued = Counter[tuple[int, int]]()
        for backlog in request["backlogs"]:
            queued[backlog["neighbour"], backlog["priority"]] += backlog["bytes"]
        self.node = replace(self.node, _queued=queued)
        orders = []
        for bundle in map(_bundle, request["bundles"]):
            choice = router.decide(self.node, bundle)
            if isinstance(choice, Action):
                orders.append({"action": choice.value, "review_ns": self.next_call(follows_plan=False)})
            elif choice is None:
                orders.append({"action": HOLD, "review_ns": self.next_call()})
            else:
                hop = _node_number(choice, "what decide() gave")
                orders.append({"action": FORWARD, "next_hop": hop, "review_ns": self.next_call()})
                # The next bundle of the same instant finds this one ahead of it.
                queued[hop, bundle.priority] += bundle.size
        return {"decides_bundles": True, "orders": orders}
