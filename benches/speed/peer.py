"""Runs Table II's traffic over an HDTN plan in pydtnsim, and writes the delivered bundles' numbers.

Usage: peer.py PLAN SOURCE DESTINATION OUTPUT
"""

import json
import sys
from pathlib import Path

import pydtnsim
from pydtnsim.monitors import BaseMonitor
from pydtnsim.nodes import SimpleCGRNode
from pydtnsim.packet_generators import BatchPacketGenerator
from pydtnsim.routing import scgr

BUNDLES = 38_140
BUNDLES_A_SECOND = 1_907
BUNDLE_BITS = 65_535 * 8


class Deliveries(BaseMonitor):  # type: ignore[misc]
    """Numbers bundles from 1, as dtn-cosim does."""

    def __init__(self, env: object) -> None:
        super().__init__(env)
        self.numbers: list[int] = []

    def packet_destination_reached(self, packet: pydtnsim.Packet, node: str) -> None:
        self.numbers.append(packet.identifier + 1)


def read_plan(path: str) -> pydtnsim.ContactPlan:
    """pydtnsim counts in milliseconds, and takes no empty contact."""
    plan = pydtnsim.ContactPlan(1, 0)
    contacts = [
        entry
        for entry in json.loads(Path(path).read_text())["contacts"]
        if entry["endTime"] > entry["startTime"]
    ]
    for node in sorted({entry[end] for entry in contacts for end in ("source", "dest")}):
        plan.add_node(str(node))
    for entry in contacts:
        window = (int(entry["startTime"] * 1000), int(entry["endTime"] * 1000))
        link = (entry["rateBitsPerSec"] // 1000, int(entry["owlt"] * 1000))
        plan.add_contact(str(entry["source"]), str(entry["dest"]), *window, *link, bidirectional=False)
    return plan


def main(plan_path: str, source: str, destination: str, output: str) -> None:
    plan, simulator = read_plan(plan_path), pydtnsim.Simulator()
    graph = pydtnsim.ContactGraph(plan)
    for planned in plan.get_contacts():
        window = (planned.from_time, planned.to_time)
        simulator.register_contact(
            pydtnsim.Contact(*window, planned.datarate, planned.from_node, planned.to_node, planned.delay)
        )
    for node in plan.get_nodes():
        contacts = simulator.get_contact_dict(plan.get_outbound_contacts_of_node(node))
        SimpleCGRNode(node, contacts, scgr.cgr, graph, simulator, [])
    times = [number * 1000 // BUNDLES_A_SECOND for number in range(BUNDLES)]
    simulator.register_generator(BatchPacketGenerator(1, BUNDLE_BITS, [source], [destination], times))
    deliveries = Deliveries(simulator.env)
    simulator.register_monitor(deliveries)
    simulator.run_simulation(max(planned.to_time for planned in plan.get_contacts()))
    Path(output).write_text("".join(f"{number}\n" for number in sorted(deliveries.numbers)))


if __name__ == "__main__":
    main(*sys.argv[1:])
