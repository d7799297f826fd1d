"""The most bytes that one flow can deliver, by NetworkX on a copy of the network for every second.

Reads a JSON list of cases from the file given, and prints a JSON list. All times are whole seconds.
"""

import json
import sys
from typing import Any

import networkx


def most_bytes(case: dict[str, Any]) -> int:
    end, size = case["duration"], case["size"]
    rates: dict[tuple[int, int, int, int], int] = {}
    for sender, receiver, start, stop, bps, owlt in case["contacts"]:
        for second in range(start, stop):
            key = (sender, receiver, owlt, second)
            rates[key] = max(rates.get(key, 0), bps // 8)

    graph = networkx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    for node, storage in enumerate(case["storage"], start=1):
        for second in range(end + 1):
            limit = {}
            if storage is not None:
                # Each link that is in the middle of delivering may have brought part of a bundle.
                arriving = {(a, d) for a, b, d, t in rates if b == node and t + d == second}
                partly = sum((a, node, d, second - d - 1) in rates for a, d in arriving)
                limit = {"capacity": storage + partly * size}
            graph.add_edge(("stored", node, second), (node, second), **limit)
            graph.add_edge((node, second), ("stored", node, second + 1))
    for (sender, receiver, owlt, second), amount in rates.items():
        if second + owlt < end:
            graph.add_edge((sender, second), (receiver, second + owlt), capacity=amount)
    for second in range(end):
        graph.add_edge((case["to"], second), "sink")
    for second in set(case["created"]):
        amount = size * case["created"].count(second)
        graph.add_edge("source", ("stored", case["from"], second), capacity=amount)
    return networkx.maximum_flow_value(graph, "source", "sink")


with open(sys.argv[1]) as cases:
    print(json.dumps([most_bytes(case) for case in json.load(cases)]))
