"""Routers that are classes, in files or not."""

import os
import subprocess
import sys
from pathlib import Path
from random import choice
from typing import Any

import dtn_cosim
import nbclient
import nbformat
import pytest
from dtn_cosim import Action, Bundle, BundleRouter, Node, TableRouter

Scenario = dict[str, Any]
EXAMPLES = Path(__file__).parent.parent / "examples"
EARLIEST = f"python:{EXAMPLES / 'earliest_arrival.py'}"


def table_router(*lines: str, top: str = "") -> str:
    body = "".join(f"        {line}\n" for line in lines)
    return f"import dtn_cosim\n{top}\nclass Mine(dtn_cosim.TableRouter):\n    def routes(self, node):\n{body}"


def test_the_example_works_in_every_command(relay: Scenario) -> None:
    assert list(dtn_cosim.run(relay, EARLIEST).bundles.finished_s) == [30, 30, 50]
    assert dtn_cosim.validate(relay["plan"], router=EARLIEST).passed
    assert dtn_cosim.validate(relay["plan"], router=EARLIEST, against="builtin:frozen").verdict == "better"
    contacts = dtn_cosim.stress(relay, EARLIEST).failures.query("what == 'contact'")
    assert contacts.loc[contacts.start_s == 50, "lost"].item() == 1
    assert dtn_cosim.run({**relay, "node_model": "hdtn"}, EARLIEST).summary["bundles"]["delivered"] == 3


def test_a_router_hears_of_outages_and_of_new_plans(relay: Scenario) -> None:
    cut = {**relay, "outage": [{"from": 1, "to": 2, "start": 5, "end": 20}]}
    assert list(dtn_cosim.run(cut, EARLIEST).bundles.finished_s) == [30, 50, 50]
    upload = {**relay, "upload": [{"time": 16, "plan": [(2, 3, 30, 40), (1, 3, 42, 60)]}]}
    assert list(dtn_cosim.run(upload, EARLIEST).bundles.finished_s) == [30, 30, 42]


def test_an_instance_keeps_its_settings_and_is_woken_when_it_asks() -> None:
    class Patient(TableRouter):
        def __init__(self, until: float) -> None:
            self.until = until

        def routes(self, node: Node) -> dict[int, int]:
            if node.time >= self.until:
                return {2: 2}
            node.wake_at(self.until)
            return {}

    scenario = {"plan": [(1, 2, 0, 10**9)], "traffic": [{"from": 1, "to": 2}]}
    times = [0.1 + 0.2, 7, 123456789.123]
    result = dtn_cosim.compare(scenario, map(Patient, times))
    assert list(result.totals["latency_s.max"]) == pytest.approx(times, abs=1e-7)


def test_a_router_decides_for_each_bundle() -> None:
    class Spread(BundleRouter):
        def decide(self, node: Node, bundle: Bundle) -> int | Action | None:
            if bundle.size > 1000:
                return Action.DROP
            if node.id != 1:
                return bundle.destination
            return min((2, 3), key=node.backlog) if node.time >= 5 else None

    plan = [(1, 2, 5, 50, 8000), (1, 3, 5, 50, 8000), (2, 4, 0, 50), (3, 4, 0, 50)]
    traffic = [{"from": 1, "to": 4, "count": 4}, {"from": 1, "to": 4, "size": 1001}]
    bundles = dtn_cosim.run({"plan": plan, "traffic": traffic}, Spread).bundles.sort_values("id")
    assert list(bundles.path) == ["1 2 4", "1 3 4", "1 2 4", "1 3 4", "1"]
    assert list(bundles.finished_s) == [6, 6, 7, 7, 0] and bundles.fate.iloc[4] == "discarded"


def test_chance_follows_the_seed() -> None:
    class Coin(BundleRouter):
        def decide(self, node: Node, bundle: Bundle) -> int | Action:
            return choice(list({"a": 2, "b": Action.DROP}[it] for it in {"a", "b"}))

    scenario = {"plan": [(1, 2, 0, 9)], "traffic": [{"from": 1, "to": 2, "count": 64}]}
    fates = [list(dtn_cosim.run(scenario, Coin, seed=it).bundles.sort_values("id").fate) for it in (1, 1, 2)]
    assert fates[0] == fates[1] != fates[2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table_router("return {3: 1 // 0}"), r"ZeroDivisionError.*mine.py:5"),
        (table_router("return {3: '2'}"), "the next hop to 3 is '2', and not a node's number"),
        (table_router("pass"), "gave None, and not a dict"),
        (table_router("node.wake_at(0)"), "not after the present"),
        (table_router("__import__('os')._exit(7)"), "exit status: 7"),
        (table_router("return {", top="def"), "SyntaxError"),
        (table_router("return {}") + "class Other(Mine): pass", "Mine, Other; name one"),
        (table_router("return __import__('help' + 'er').TABLE"), "helper.py is found only while routing"),
        (
            table_router("import sys", "sys.path.append('lib')", "import far", "return {}"),
            "far.py is found only while",
        ),
        ("", "has no TableRouter"),
    ],
)
def test_a_mistake_is_told_in_the_routers_own_terms(relay: Scenario, text: str, words: str) -> None:
    Path("mine.py").write_text(text)
    Path("lib").mkdir()
    for module in ("helper.py", "lib/far.py"):
        Path(module).write_text("TABLE = {}")
    with pytest.raises(dtn_cosim.RouterError, match=words):
        dtn_cosim.run(relay, "python:mine.py")


def test_a_class_is_named_and_takes_arguments(relay: Scenario) -> None:
    other = "class Other(Mine):\n    def __init__(self, hop):\n        self.hop = int(hop)"
    Path("mine.py").write_text(table_router("return {3: self.hop}") + other)
    result = dtn_cosim.run(relay, "python:mine.py:Other", router_arg="3")
    assert list(result.bundles.finished_s) == [50] * 3


@pytest.mark.parametrize(
    ("top", "line"),
    [
        ("from parts.outer import HOP", "pass"),
        ("", "from parts.outer import HOP"),
        ("HOP = int(open('parts/inner/hop.py', 'r+').read()[-1])", "pass"),
        ("HOP = int(open('parts/inner/hop.py').read()[-1])", "pass"),
    ],
)
def test_a_change_to_what_it_imports_makes_a_study_stale(relay: Scenario, top: str, line: str) -> None:
    Path("parts/inner").mkdir(parents=True)
    Path("parts/outer.py").write_text("from .inner.hop import HOP")
    Path("mine.py").write_text(table_router(line, "return {3: HOP if node.id == 1 else 3}", top=top))
    seen = []
    for hop in (2, 2, 3):
        # Neither its length nor its time shows the change, and Python has compiled the first version.
        Path("parts/inner/hop.py").write_text(f"HOP = {hop}")
        os.utime("parts/inner/hop.py", (1, 1))
        subprocess.run([sys.executable, "-c", "import parts.outer"], check=True)
        result = dtn_cosim.study({"scenario": relay}, router="python:mine.py", out="out")
        seen.append((result.runs["bundles.delivered"].item(), "1 from before" in result.text))
    assert seen == [(2, False), (2, True), (3, False)]


def test_an_imported_class_comes_with_its_settings_and_its_lines(
    relay: Scenario, monkeypatch: pytest.MonkeyPatch
) -> None:
    Path("tuned.py").write_text(table_router("return {3: 3 // self.divisor}") + "    divisor = 3")
    monkeypatch.syspath_prepend(Path.cwd())
    router = __import__("tuned").Mine
    router.divisor = 1
    assert list(dtn_cosim.run(relay, router).bundles.finished_s) == [50] * 3
    router.divisor = 0
    with pytest.raises(dtn_cosim.RouterError, match="tuned.py:5"):
        dtn_cosim.run(relay, router())


def test_a_script_resumes_its_study_until_a_module_changes(relay: Scenario) -> None:
    call = f"dtn_cosim.study({{'scenario': {relay}, 'sweep': {{'router': [Mine]}}}}, out='out')"
    Path("script.py").write_text(table_router("import hops", "return hops.TABLE") + f"print({call})")
    outputs = []
    for table in ({}, {}, {3: 3}):
        Path("hops.py").write_text(f"TABLE = {table}")
        outputs.append(subprocess.check_output([sys.executable, "script.py"], text=True))
    assert ["1 from before" in it for it in outputs] == [False, True, False]
    assert "\nMine " in outputs[0]


def test_the_notebook_compares_a_short_router_with_cgr() -> None:
    notebook = nbformat.read(EXAMPLES / "first_router.ipynb", as_version=4)
    [router] = [cell.source for cell in notebook.cells if cell.source.startswith("class ")]
    assert len(router.splitlines()) < 30
    notebook.cells.append(nbformat.v4.new_code_cell("list(comparison.totals['latency_s.mean'])"))
    nbclient.execute(notebook)
    # The bundles are created at 175 s on average. CGR's arrive at 500 s, and half of the others at 900 s.
    assert notebook.cells[-1].outputs[0].data["text/plain"] == "[325.0, 525.0]"
    assert notebook.cells[-2].outputs[0].data["text/html"].startswith("<iframe")


def test_the_manuals_examples_hold() -> None:
    blocks = (EXAMPLES.parent.parent / "docs/python.md").read_text("utf-8").split("```python\n")[1:]
    assert len(blocks) > 3
    subprocess.run(
        [sys.executable, "-Werror", "-c", "\n".join(it.split("```")[0] for it in blocks)], check=True
    )
