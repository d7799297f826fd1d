"""Runs the shell's traffic over a Walker grid in DSNS, set up as in its authors' scalability benchmark.

Usage: dsns_peer.py SATELLITES PLANES SECONDS
Prints the messages created, the messages delivered, their mean latency in seconds, and peak memory in bytes.
"""

import math
import sys
from itertools import permutations
from pathlib import Path

import numpy as np
from dsns.constellation import GroundConstellation, NullISLHelper, WalkerConstellation, WalkerISLHelper
from dsns.events import Event
from dsns.helpers import EARTH_RADIUS, EARTH_ROTATION_PERIOD, IDHelper
from dsns.message import DirectMessage, MessageCreatedEvent, MessageDeliveredEvent
from dsns.message_actors import BestEffortRoutingDataProvider, MessageRoutingActor
from dsns.multiconstellation import GroundILLHelper, MultiConstellation
from dsns.simulation import Actor, Simulation

# These are the stations of contact-plans/constellation-shell.toml, which keep the default elevation.
STATIONS = [(35.4, -116.9, 0.0), (40.4, -4.2, 0.0), (-35.4, 149.0, 0.0), (48.1, 11.6, 0.0)]
MIN_ELEVATION_DEG = 10.0
ALTITUDE_METRES = 550e3
INCLINATION_DEG = 53.0
PHASING = 1
MESSAGE_BYTES = 1_000
INTERVAL_SECONDS = 10
# The authors' benchmark takes this step. Without one, DSNS moves every satellite at every event.
STEP_SECONDS = 15.0


class Traffic(Actor):  # type: ignore[misc]
    """Creates the messages and keeps only their latencies, which costs less than DSNS's loggers."""

    def __init__(self, stations: list[int], seconds: int) -> None:
        super().__init__()
        self.created = [
            MessageCreatedEvent(time, DirectMessage(source=source, destination=target, size=MESSAGE_BYTES))
            for time in range(0, seconds, INTERVAL_SECONDS)
            for source, target in permutations(stations, 2)
        ]
        self.latencies: list[float] = []

    def initialize(self) -> list[Event]:
        return self.created

    def handle_event(self, mobility: MultiConstellation, event: Event) -> list[Event]:
        if isinstance(event, MessageDeliveredEvent):
            self.latencies.append(event.time - event.message.time)
        return []


def build_network(satellites: int, planes: int) -> tuple[MultiConstellation, list[int]]:
    """DSNS's Starlink preset links only 1,584 satellites whatever its size, so this builds its own shell."""
    in_plane, left_over = divmod(satellites, planes)
    if left_over:
        sys.exit(f"{satellites} satellites do not divide evenly into {planes} planes")
    ids = IDHelper()
    ground = GroundConstellation(
        "ground", np.array(STATIONS), EARTH_RADIUS, EARTH_ROTATION_PERIOD, NullISLHelper(), ids
    )
    shell = WalkerConstellation(
        name="shell",
        num_planes=planes,
        sats_per_plane=in_plane,
        inclination=INCLINATION_DEG,
        semi_major_axis=EARTH_RADIUS + ALTITUDE_METRES,
        eccentricity=0.0,
        ascending_node_arc=360.0,
        phase_offset=360.0 * PHASING / satellites,
        # `inter_layer_links` is an offset, so 0 links each satellite to the same slot of the next plane.
        isl_helper=WalkerISLHelper(planes, in_plane, intra_layer_links=True, inter_layer_links=0),
        id_helper=ids,
    )
    network = MultiConstellation()
    network.add_constellation(ground)
    network.add_constellation(shell)
    network.add_ill_helper(GroundILLHelper(ground.satellites.ids, shell.satellites.ids, MIN_ELEVATION_DEG))
    return network, ground.satellites.ids


def peak_bytes() -> int:
    """`getrusage` can report the peak of the process that started this one."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024


def main(satellites: int, planes: int, seconds: int) -> None:
    network, stations = build_network(satellites, planes)
    # Looking ahead and modelling bandwidth both slow DSNS, and this light traffic needs neither.
    traffic, routing = Traffic(stations, seconds), BestEffortRoutingDataProvider()
    actors = [traffic, MessageRoutingActor(routing)]
    simulation = Simulation(network, actors, data_providers=[routing], timestep=STEP_SECONDS)
    simulation.initialize()
    # DSNS rounds its clock up to a step, so stopping at `seconds` would strand the last messages.
    simulation.run(math.inf)
    delivered = len(traffic.latencies)
    latency = sum(traffic.latencies) / delivered if delivered else math.nan
    print(len(traffic.created), delivered, f"{latency:.6f}", peak_bytes())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
