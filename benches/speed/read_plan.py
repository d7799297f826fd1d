"""Reads a generated plan into numbers, as the yardstick for how fast a large plan is handled.

Usage: read_plan.py PLAN
"""

import csv
import sys
from pathlib import Path


def main(path: str) -> None:
    with Path(path).open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        contacts = [
            (a, b, float(start), float(end), int(rate), float(owlt)) for a, b, start, end, rate, owlt in rows
        ]
    print(len(contacts))


if __name__ == "__main__":
    main(*sys.argv[1:])
