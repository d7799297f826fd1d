"""Prints, as JSON, the time of reading a million bundles with the module over that of `pandas.read_csv`."""

import json
from timeit import timeit

import dtn_cosim
import pandas

BUNDLES = 1_000_000

plan = [dtn_cosim.Contact(1, 2, 0, 900, owlt=0.25), dtn_cosim.Contact(2, 3, 0, 900, owlt=0.125)]
traffic = [{"from": [1, 2], "to": 3, "interval": 0.002, "count": BUNDLES // 2}]
result = dtn_cosim.run({"plan": plan, "duration": 1000, "traffic": traffic}, "builtin")
ratios = []
for _ in range(7):
    ours = timeit(lambda: result.bundles, number=1)
    assert len(result.bundles) == BUNDLES
    del result.bundles
    ratios.append(ours / timeit(lambda: pandas.read_csv(result.folder / "bundles.csv"), number=1))
print(json.dumps(ratios))
