"""Python values go in, and tables and exceptions come out."""

import gc
import os
import select
import shutil
import subprocess
import sys
from collections import namedtuple
from datetime import timedelta
from pathlib import Path
from typing import Any

import dtn_cosim
import numpy
import pandas
import pytest
from dtn_cosim import Contact

Scenario = dict[str, Any]


def test_a_run_gives_its_summary_and_its_bundles(relay: Scenario) -> None:
    result = dtn_cosim.run(relay, router="builtin")
    assert result.passed and result.summary["bundles"]["delivered"] == 3
    assert list(result.bundles.finished_s) == [30, 30, 50]
    assert list(result.bundles.path) == ["1 2 3", "1 2 3", "1 3"]
    assert list(result.flows.delivered) == [3] and "3 of 3 delivered" in repr(result)
    folder = result.folder
    del result
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize(
    "plan",
    [
        [(1, 2, 5, 20, 8000, 0.5)],
        [Contact(1, 2, 5, 20, 8000, 0.5)],
        [{"from": 1, "to": 2, "start_s": 5, "end_s": 20, "rate_bps": 8000, "owlt_ms": 500}],
        [tuple(map(numpy.int64, (1, 2, 5, 20, 8000))) + (numpy.float64(0.5),)],
        pandas.DataFrame({"from": [1], "to": 2, "start": 5, "end": 20, "rate (kbit/s)": 8, "owlt": 0.5}),
        [namedtuple("Row", "owlt source destination start end rate")(0.5, 1, 2, 5, 20, 8000)],
        pandas.DataFrame(
            {"from": [1], "to": 2, "start": pandas.Timedelta("5s"), "end": 20, "rate": 8000, "owlt": 0.5}
        ).set_index(["owlt", "from"]),
        [
            {
                "from": 1,
                "to": 2,
                "start": 5,
                "end": 20,
                "rate": 8000,
                "owlt": numpy.timedelta64(5 * 10**8, "ns"),
            }
        ],
    ],
)
def test_a_plan_is_any_kind_of_rows(plan: object) -> None:
    result = dtn_cosim.run({"plan": plan, "traffic": [{"from": 1, "to": 2, "size": 1000}]}, "builtin")
    assert list(result.bundles.finished_s) == [5 + 1 + 0.5]


def test_names_stay_text() -> None:
    first, second = "#1, 'lander'", 'Erde "Ü" 🌍'
    result = dtn_cosim.run({"plan": [(first, second, 0, 9)], "traffic": [{"from": first, "to": second}]})
    assert result.summary["names"] == {"1": first, "2": second}
    assert result.summary["bundles"]["delivered"] == 1


def test_paths_count_from_the_current_folder() -> None:
    Path("plan.csv").write_text("from,to,start_s,end_s\n1,2,5,9\n")
    Path("trace.csv").write_text("time_s,source,destination,size_bytes\n6,1,2,1\n")
    Path("serve").symlink_to(dtn_cosim.program())
    scenario = {
        "plan": "plan.csv",
        "traffic": [{"trace": "trace.csv"}],
        "router": "exec:./serve serve-router",
    }
    with pytest.raises(dtn_cosim.RouterError, match="algorithm"):
        dtn_cosim.run(scenario)
    assert list(dtn_cosim.run(scenario, "builtin", out="a/b").bundles.finished_s) == [6]


def test_keywords_are_flags(relay: Scenario) -> None:
    changes = {"traffic.0.count": numpy.int64(2), "duration": timedelta(seconds=20)}
    result = dtn_cosim.run(relay, "builtin", set=changes, seed=7, all_routers=True)
    assert (result.summary["seed"], result.summary["duration_s"]) == (7, 20)
    assert list(result.bundles.fate) == ["pending"] * 2 and set(result.routes.node) == {1, 2}
    with pytest.raises(dtn_cosim.InputError, match="unexpected argument '--sead'"):
        dtn_cosim.run(relay, sead=7)


def test_a_failed_check_is_a_result_and_an_error_has_the_programs_words(relay: Scenario) -> None:
    assert not dtn_cosim.run({**relay, "expect": {"delivered": 4}}, "builtin").passed
    with pytest.raises(dtn_cosim.InputError, match=r"(?s)scenario.toml:3.*durration.*duration"):
        dtn_cosim.run({**relay, "durration": 5})
    with pytest.raises(dtn_cosim.InputError, match="is no contact"):
        dtn_cosim.run([(1, 2)])
    with pytest.raises(dtn_cosim.InputError, match="the pandas table itself"):
        dtn_cosim.run(list(pandas.DataFrame(relay["plan"]).itertuples()))
    with pytest.raises(dtn_cosim.InputError, match="is no router"):
        dtn_cosim.run(relay, router=len)
    with pytest.warns(dtn_cosim.InputWarning, match="route_tables"):
        dtn_cosim.run({**relay, "route_tables": "on_demand"}, "bundled")


def test_a_result_never_shows_the_files_of_a_later_command(relay: Scenario) -> None:
    first = dtn_cosim.run(relay, "builtin", out="out")
    dtn_cosim.run(relay, "builtin:direct", out="out")
    for look in (lambda: first.bundles, first.report):
        with pytest.raises(dtn_cosim.Error, match="replaced"):
            look()
    with pytest.raises(dtn_cosim.InputError) as raised:
        dtn_cosim.run({**relay, "seed": "x"}, out="out")
    with pytest.raises(dtn_cosim.Error, match="has written no"):
        raised.value.result.json("summary.json")


def test_routers_and_plans_are_compared(relay: Scenario) -> None:
    result = dtn_cosim.compare({**relay, "expect": {"latency": {"min": 30}}}, ["builtin", "builtin:direct"])
    assert list(result.totals["latency_s.mean"]) == pytest.approx([(30 + 20 + 30) / 3, (50 + 40 + 30) / 3])
    assert [run.passed for run in result.runs] == [False, True]
    assert list(result.runs[1].bundles.finished_s) == [50] * 3
    change = dtn_cosim.compare({**relay, "plan": relay["plan"][:2]}, against=relay, router="builtin")
    assert (change.verdict, change.passed, len(change.regressions)) == ("worse", False, 1)


def test_a_router_is_validated(relay: Scenario) -> None:
    assert list(dtn_cosim.validate(relay["plan"], router="builtin").findings.kind) == []
    frozen = dtn_cosim.validate(relay["plan"], router="builtin:frozen", witnesses=0)
    assert not frozen.passed and list(frozen.findings.time_s) == [15]
    assert dtn_cosim.validate(relay["plan"], router="builtin", against="builtin:frozen").verdict == "better"
    with pytest.raises(dtn_cosim.InputError, match="`out`"):
        dtn_cosim.validate(relay["plan"], router="builtin", write_baseline="baseline.json")


def test_a_study_sweeps_plans_and_arrays_and_goes_on(relay: Scenario) -> None:
    plans = [relay["plan"], {"label": "short", "value": relay["plan"][:2]}]
    study = {"scenario": relay, "sweep": {"plan": plans, "traffic.0.count": numpy.arange(2, 4)}}
    result = dtn_cosim.study(study, router="builtin", out="out")
    assert list(result.runs["bundles.delivered"]) == [2, 3, 2, 2] and result.runs.plan[3] == "short"
    assert list(result.points.query("metric == 'bundles.created'")["mean"]) == [2, 3, 2, 3]
    assert "0 new, 4 from before" in dtn_cosim.study(study, router="builtin", out="out").text


def test_the_runs_of_a_study_outlast_one_that_fails(relay: Scenario) -> None:
    with pytest.raises(dtn_cosim.RouterError, match="exit status: 1") as raised:
        dtn_cosim.study({"scenario": relay, "sweep": {"router": ["builtin", "exec:false"]}})
    assert raised.value.result.runs["bundles.delivered"][0] == 3


def test_stress_ranks_failures(relay: Scenario) -> None:
    contacts = dtn_cosim.stress(relay, "builtin").failures.query("what == 'contact'")
    assert contacts.loc[contacts.start_s == 50, "lost"].item() == 1


def test_the_report_works_within_a_notebook(relay: Scenario) -> None:
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or pytest.skip("there is no chromium")
    result = dtn_cosim.compare(relay, ["builtin", "builtin:direct"])
    Path("page.html").write_text(result._repr_html_(), "utf-8")
    with playwright.sync_playwright() as driver:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        page, errors = driver.chromium.launch(executable_path=chromium, args=offline).new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(Path("page.html").absolute().as_uri())
        report = page.frame_locator("iframe")
        report.locator("a[href^='#']:visible").first.click()
        assert "bundles" in report.locator("h1").inner_text()
        assert report.locator("figure svg").count() > 2 and errors == []


def test_labels_and_large_numbers_are_read_as_they_are_written(relay: Scenario) -> None:
    versions = [{"label": "1.1", "value": "builtin"}, {"label": "1.10", "value": "builtin:direct"}]
    result = dtn_cosim.study({"scenario": relay, "keep_bundles": True, "sweep": {"router": versions}})
    assert list(result.runs.router) == ["1.1", "1.10"] and set(result.differences.baseline) == {"1.1"}
    assert list(result.table("bundles/point-2-run-1.csv").finished_s) == [50] * 3
    node = 2**53 + 1
    failures = dtn_cosim.stress({"plan": [(1, node, 0, 9)], "traffic": [{"from": 1, "to": node}]}).failures
    assert set(failures.to.dropna()) == {node}


def test_a_baselines_plan_outlasts_later_commands(relay: Scenario) -> None:
    dtn_cosim.validate(relay["plan"], router="builtin:frozen", out="out", write_baseline="baseline.json")
    dtn_cosim.validate(relay["plan"][:1], router="builtin:frozen", out="out")
    assert "1 known; 0 fixed" in dtn_cosim.validate(router="builtin:frozen", baseline="baseline.json").text


def test_the_program_ends_with_the_python_that_called_it(relay: Scenario) -> None:
    os.mkfifo("alive")
    call = f"import dtn_cosim; dtn_cosim.run({relay}, \"exec:sh -c 'exec sleep 50 > {Path.cwd()}/alive'\")"
    caller = subprocess.Popen([sys.executable, "-c", call])
    with open("alive") as held_by_the_router:
        caller.kill()
        caller.wait()
        assert select.select([held_by_the_router], [], [], 25)[0]
