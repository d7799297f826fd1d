"""A router for `--router python:FILE`, which gives each destination the route that arrives first."""

import heapq

from dtn_cosim import Node, TableRouter


class EarliestArrival(TableRouter):
    def routes(self, node: Node) -> dict[int, int]:
        table: dict[int, int] = {}
        frontier = [(node.time, node.id, node.id)]
        while frontier:
            time, here, first_hop = heapq.heappop(frontier)
            if here in table:
                continue
            table[here] = first_hop
            for it in node.contacts:
                is_cut = here == node.id and it.receiver in node.down and it.start <= time
                if it.sender == here and time < it.end and not is_cut:
                    hop = it.receiver if here == node.id else first_hop
                    heapq.heappush(frontier, (max(time, it.start) + it.owlt, it.receiver, hop))
        return table
