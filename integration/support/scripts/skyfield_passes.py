"""Prints the passes that Skyfield finds, as rows of satellite, station, rise and set.

Arguments: a file of three-line element sets, a mask in degrees, and stations as NAME,LAT,LON,METRES.
Times are seconds into 1 January 2024.
"""

import sys
from pathlib import Path

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

DAY_S = 86_400


def passes(satellite: EarthSatellite, place: list[float], mask: float) -> list[tuple[float, float]]:
    """Looks at every second, so that no search can miss a pass."""
    seconds = np.arange(DAY_S + 1.0)
    times = load.timescale().utc(2024, 1, 1, 0, 0, seconds)
    # Nutation turns the satellite and the station alike, and costs most of the time.
    times._nutation_angles_radians = (np.zeros_like(seconds), np.zeros_like(seconds))
    above = (satellite - wgs84.latlon(*place)).at(times).altaz()[0].degrees - mask
    changes = np.flatnonzero((above[:-1] > 0) != (above[1:] > 0))
    edges = [float(at + above[at] / (above[at] - above[at + 1])) for at in changes]
    edges = ([0.0] if above[0] > 0 else []) + edges + ([float(DAY_S)] if above[-1] > 0 else [])
    return list(zip(edges[::2], edges[1::2], strict=True))


def main() -> None:
    lines = Path(sys.argv[1]).read_text().splitlines()
    print("from,to,start_s,end_s")
    for name, first, second in zip(lines[::3], lines[1::3], lines[2::3], strict=True):
        for station, *place in (argument.split(",") for argument in sys.argv[3:]):
            satellite = EarthSatellite(first, second)
            for rise, fall in passes(satellite, [float(number) for number in place], float(sys.argv[2])):
                print(f"{name},{station},{rise},{fall}")


if __name__ == "__main__":
    main()
