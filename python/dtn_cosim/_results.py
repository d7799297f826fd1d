"""The folders that the program writes, as objects. A file is read when it is first asked for."""

from __future__ import annotations

import html
import json
import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import Error
from ._program import Ending, call

if TYPE_CHECKING:
    from pandas import DataFrame

# A path of one node is still a text, and a node's number is never rounded because another row has none.
COLUMN_TYPES = {
    "bundles.csv": {"path": "str", "reason": "str"},
    "routes.csv": {"next_hop": "UInt64"},
    **dict.fromkeys(["stress.csv", "flows.csv", "storage.csv"], {"from": "UInt64", "to": "UInt64"}),
}


Stamps = dict[str, tuple[int, int] | None]

# The temporary folders into which a path has been given out.
_kept: list[object] = []


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None


def stamps_in(folder: Path) -> Stamps:
    return {path.name: _stamp(path) for path in folder.glob("*")}


class Result:
    """What one command has printed and written."""

    _summary_file: str

    def __init__(self, folder: Path, ending: Ending, keeper: object, earlier: Stamps) -> None:
        self.folder = folder
        """Where the files are. Unless `out` was given, it goes when the result does."""
        self.passed = ending.code == 0
        """Whether every check passed."""
        self.text = ending.output
        """The summary that the program prints."""
        self.log = ending.log
        """Its progress, notes and warnings."""
        self._keeper = keeper
        self._stamps = {name: it for name, it in stamps_in(folder).items() if it != earlier.get(name)}

    def __repr__(self) -> str:
        return self.text.rstrip()

    def _path(self, name: str) -> Path:
        # Every command writes this file, so it vouches for those in subfolders.
        watched = "warnings.json" if "/" in name else name
        if watched in self._stamps and _stamp(self.folder / watched) != self._stamps[watched]:
            raise Error(f"{self.folder / name} has been replaced since; give each command its own `out`")
        if watched not in self._stamps or not (self.folder / name).is_file():
            raise Error(f"the command has written no {name} into {self.folder}")
        return self.folder / name

    def json(self, name: str) -> dict[str, Any]:
        """The content of one of the folder's JSON files."""
        return dict(json.loads(self._path(name).read_bytes()))

    @cached_property
    def summary(self) -> dict[str, Any]:
        return self.json(self._summary_file)

    def _types(self, name: str) -> dict[str, str]:
        return COLUMN_TYPES.get("bundles.csv" if name.startswith("bundles/") else Path(name).name, {})

    def table(self, name: str) -> DataFrame:
        """One of the folder's CSV files."""
        import pandas

        types = self._types(name)
        return pandas.read_csv(self._path(name), dtype={**types}, keep_default_na=False, na_values=[""])

    def report(self) -> Path:
        """Writes the report, one page that works offline, and gives its path."""
        _kept.append(self._keeper)
        return self._report()

    def _report(self) -> Path:
        self._path("warnings.json")
        if error := call(["report", "--", str(self.folder)]).error():
            raise error
        return self.folder / "report.html"

    def _repr_html_(self) -> str:
        # Without its own base, the page's links to its sections would lead to the notebook.
        page = self._report().read_text("utf-8").replace("<head>", '<head><base href="about:srcdoc">', 1)
        return (
            '<iframe title="Report" sandbox="allow-scripts allow-downloads" '
            f'style="width: 100%; height: 720px; border: 0" srcdoc="{html.escape(page)}"></iframe>'
        )


def _flattened(records: list[dict[str, Any]], columns: list[str]) -> DataFrame:
    """A table that has these columns even if it has no rows."""
    import pandas

    return pandas.json_normalize(records) if records else pandas.DataFrame(columns=columns)


class Run(Result):
    _summary_file = "summary.json"

    @cached_property
    def bundles(self) -> DataFrame:
        return self.table("bundles.csv")

    @cached_property
    def routes(self) -> DataFrame:
        return self.table("routes.csv")

    @cached_property
    def flows(self) -> DataFrame:
        columns = ["source", "destination", "created", "delivered", "dropped", "pending"]
        return _flattened(self.summary["flows"], columns)


class Comparison(Result):
    _summary_file = "compare.json"

    @cached_property
    def runs(self) -> list[Run]:
        """Each router's run, which has passed if its scenario's expectations held."""
        self._path(self._summary_file)

        def run(number: int, entry: dict[str, Any]) -> Run:
            held = all(it["held"] for it in entry["summary"]["expectations"])
            ending = Ending(0 if held else 1, f"the run under {entry['router']}", self.log)
            return Run(self.folder / str(number), ending, self._keeper, {})

        return [run(number, entry) for number, entry in enumerate(self.summary["runs"], 1)]

    @cached_property
    def totals(self) -> DataFrame:
        """A row for each router, with the numbers of its summary."""
        records = [{"router": it["router"], **it["summary"]} for it in self.summary["runs"]]
        table = _flattened(records, ["router"]).drop(columns="format_version")
        lists = [name for name, value in records[0].items() if isinstance(value, list)]
        return table.drop(columns=[it for it in table if it in lists or str(it).startswith("names")])


class Validation(Result):
    _summary_file = "findings.json"

    @cached_property
    def findings(self) -> DataFrame:
        columns = ["kind", "cause", "headline", "plan", "node", "destination", "time_s", "witness"]
        return _flattened(self.summary["findings"], columns)


class Verdict(Result):
    """How a router, a plan or a scenario stands against another."""

    _summary_file = "verdict.json"

    @property
    def verdict(self) -> str:
        return str(self.summary["verdict"])

    @cached_property
    def regressions(self) -> DataFrame:
        return _flattened(self.summary["regressions"], [])

    @cached_property
    def improvements(self) -> DataFrame:
        return _flattened(self.summary["improvements"], [])


def _is_plain(level: object) -> bool:
    """Whether it is a number or a truth value that reading leaves as it is written."""
    try:
        value = json.loads(str(level))
    except ValueError:
        return False
    return isinstance(value, int | float) and not re.search(r"\.\d+0$", str(level))


class Study(Result):
    _summary_file = "study.json"

    def _types(self, name: str) -> dict[str, str]:
        """A label stays a text, even if it looks like a number, as the version `1.10` does."""
        values = [point["values"] for point in self.summary["points"]]
        labelled = {key: "str" for it in values for key, value in it.items() if not _is_plain(value)}
        if self.summary["compared"] in labelled:
            labelled["baseline"] = "str"
        return {**labelled, **super()._types(name)}

    @cached_property
    def points(self) -> DataFrame:
        return self.table("study.csv")

    @cached_property
    def runs(self) -> DataFrame:
        return self.table("runs.csv")

    @cached_property
    def differences(self) -> DataFrame:
        return self.table("differences.csv")


class Stress(Result):
    _summary_file = "stress.json"

    @cached_property
    def failures(self) -> DataFrame:
        return self.table("stress.csv")

    @cached_property
    def storage(self) -> DataFrame:
        return self.table("storage.csv")
