"""A router for `--router exec:...` that sends each bundle straight to its destination, or waits.

docs/protocol.md says how to run it.
"""

import os

import zmq
from router_pb2 import Reply, Request, Setup


def table_at(setup: Setup, now_ns: int) -> set[int]:
    """The destinations to which this node still has a contact."""
    own = (c for c in setup.contacts if c.sender == setup.node)
    return {c.receiver for c in own if max(c.start_ns, now_ns) < c.end_ns} & set(setup.destinations)


def main() -> None:
    socket = zmq.Context().socket(zmq.REP)
    socket.connect(os.environ["DTN_COSIM_ENDPOINT"])
    request = Request.FromString(socket.recv())
    setup = request.setup
    table: set[int] = set()
    while True:
        now_ns = request.time_ns
        before, table = table, table_at(setup, now_ns)
        reply = Reply()
        for destination in sorted(table - before):
            reply.routes.add(destination=destination, next_hop=destination)
        for destination in sorted(before - table):
            reply.routes.add(destination=destination)
        ends = [c.end_ns for c in setup.contacts if c.sender == setup.node and c.end_ns > now_ns]
        if ends:
            reply.wake_ns = min(ends)
        socket.send(reply.SerializeToString())
        request = Request.FromString(socket.recv())


if __name__ == "__main__":
    main()
