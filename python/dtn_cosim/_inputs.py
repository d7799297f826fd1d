"""Turns plans, scenarios and routers that are Python values into files for the program."""

import csv
import hashlib
import io
import math
import os
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from datetime import timedelta
from pathlib import Path

from . import _toml
from ._errors import InputError
from ._routing import BundleRouter, Contact, TableRouter

PLAN_KEYS = {"plan", "actual_plan"}
OTHER_PATH_KEYS = {"scenario", "trace", "hdtn_config", "bpsec_config", "inducts", "outducts", "folder"}
PLAN_COLUMNS = ("from", "to", "start_s", "end_s", "rate_bps", "owlt_s")


class Inputs:
    """The files of one command. A scenario's paths count from its file, so they are made absolute."""

    def __init__(self, folder: Path, names_by_content: bool) -> None:
        self.folder = folder
        self.names_by_content = names_by_content
        """A baseline names its plans' files, so no later command may write another plan into one."""
        self.written = Counter[str]()

    def write(self, stem: str, extension: str, content: bytes) -> str:
        self.written[stem] += 1
        number = f"-{self.written[stem]}" if self.written[stem] > 1 else ""
        if self.names_by_content and extension != "pickle":
            number = "-" + hashlib.sha256(content).hexdigest()[:12]
        path = self.folder / f"{stem}{number}.{extension}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            # The tasks of a study that is under way fail if a file is touched.
            if not (path.is_file() and path.read_bytes() == content):
                path.write_bytes(content)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}; give another `out`") from None
        return str(path)

    def scenario(self, given: object, stem: str = "scenario") -> str:
        """The file of a scenario, of a study or of a plan."""
        if isinstance(given, str | os.PathLike):
            return os.fspath(given)
        if isinstance(given, Mapping):
            return self.write(stem, "toml", _toml.document(self.keys(given)).encode())
        return self.table("plan", given)

    def router(self, given: object) -> str:
        if isinstance(given, str | os.PathLike):
            return os.fspath(given)
        kind = given if isinstance(given, type) else type(given)
        if not issubclass(kind, TableRouter | BundleRouter):
            raise InputError(f"{given!r} is no router; give a spec, or a TableRouter or a BundleRouter")
        from ._pickling import pickled

        return f"python:{self.write(kind.__name__, 'pickle', pickled(given))}"

    def table(self, stem: str, rows: object) -> str:
        """A pandas table, or rows that are dicts, `Contact`s or tuples in the order of `PLAN_COLUMNS`."""
        if hasattr(rows, "reset_index") and hasattr(rows, "columns") and hasattr(rows, "index"):
            table = rows.reset_index(drop=not any(rows.index.names))
            if not table.columns.is_unique:
                raise InputError(f"the {stem} has two columns of one name: {list(table.columns)}")
            rows = table.to_dict("records")
        if not isinstance(rows, Iterable):
            raise InputError(f"{rows!r} is no {stem}; give a path, a list of rows or a pandas table")
        records, file = [_record(row) for row in rows], io.StringIO()
        columns = dict.fromkeys(name for record in records for name in record) or PLAN_COLUMNS
        # Quotes keep a name that begins with `#` from making its row a comment.
        writer = csv.DictWriter(file, list(columns), quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writeheader()
        writer.writerows(records)
        return self.write(stem, "csv", file.getvalue().encode())

    def keys(self, given: Mapping[str, object]) -> dict[str, object]:
        return {key: self.plain(it, str(key)) for key, it in given.items()}

    def plain(self, given: object, key: str = "") -> object:
        """The value of `key`, as a file can hold it."""
        name = key.rpartition(".")[2]
        if given is None:
            return None
        if name == "router":
            return _anchored(self.router(given))
        if isinstance(given, str) and name not in PLAN_KEYS | OTHER_PATH_KEYS:
            return given
        if isinstance(given, str | os.PathLike):
            path = os.fspath(given)
            return path if path.startswith("${") else os.path.join(os.getcwd(), path)
        if name == "scenario":
            return self.scenario(given)
        if name in PLAN_KEYS or name == "trace":
            return self.table(name, given)
        if name == "sweep" and isinstance(given, Mapping):
            return {swept: self.levels(levels, swept) for swept, levels in given.items()}
        if isinstance(given, Mapping):
            return self.keys(given)
        given = _unwrapped(given)
        if isinstance(given, list | tuple | range | set):
            return [self.plain(it) for it in (sorted(given) if isinstance(given, set) else given)]
        return given

    def levels(self, given: object, key: str) -> object:
        """The values of a swept key. One that is written to a file gets that file's name as its label."""

        def level(it: object) -> object:
            if isinstance(it, Mapping) and "value" in it:
                return {**it, "value": self.plain(it["value"], key)}
            if isinstance(it, Mapping) and "set" in it:
                return self.plain(it)
            value = self.plain(it, key)
            if not isinstance(value, str):
                return value
            if value.startswith((str(self.folder), f"python:{self.folder}")):
                return {"label": Path(value).stem, "value": value}
            return {"label": it, "value": value} if isinstance(it, str) and it != value else value

        given = _unwrapped(given)
        return [level(it) for it in given] if isinstance(given, list | tuple | range) else self.plain(given)


def _unwrapped(given: object) -> object:
    """NumPy's and pandas' numbers and arrays, as Python's own."""
    dtype = getattr(given, "dtype", None)
    if dtype is not None and dtype.kind in "mM" and hasattr(given, "astype"):
        # Nanoseconds would become plain numbers.
        given = given.astype(f"{dtype.kind}8[us]")
    return given.tolist() if hasattr(given, "tolist") else given


def _cell(given: object) -> object:
    given = _unwrapped(given)
    if type(given).__name__ in ("NAType", "NaTType") or (isinstance(given, float) and math.isnan(given)):
        return None
    return f"{given.total_seconds()} s" if isinstance(given, timedelta) else given


def _record(row: object) -> dict[str, object]:
    if isinstance(row, Contact):
        cells = astuple(row) if row.link_type else astuple(row)[:-1]
        row = dict(zip([*PLAN_COLUMNS, "link_type"], cells, strict=False))
    elif hasattr(row, "_asdict"):
        # `itertuples` loses the name `from`, and adds the index.
        if any(name == "Index" or name.startswith("_") for name in row._asdict()):
            raise InputError(f"{row!r} has lost its columns' names; give the pandas table itself")
        row = row._asdict()
    elif hasattr(row, "to_dict"):
        row = row.to_dict()
    row = _unwrapped(row)
    if isinstance(row, list | tuple) and 4 <= len(row) <= len(PLAN_COLUMNS):
        row = dict(zip(PLAN_COLUMNS, row, strict=False))
    if isinstance(row, str | os.PathLike):
        raise InputError(f"{row!r} is no row of a plan; give each file as an argument of its own")
    if not isinstance(row, Mapping):
        raise InputError(f"{row!r} is no contact; give (from, to, start_s, end_s[, rate_bps[, owlt_s]])")
    return {name: _cell(cell) for name, cell in row.items()}


def _anchored(spec: str) -> str:
    """A router's spec, with its paths counted from the current folder."""

    def absolute(path: str) -> str:
        return os.path.abspath(path) if os.path.exists(path) else path

    if spec.startswith("exec:"):
        try:
            return "exec:" + shlex.join(map(absolute, shlex.split(spec.removeprefix("exec:"))))
        except ValueError:
            return spec
    parts = re.fullmatch(r"(whole:|ion:|python:|)(?!(?:builtin|bundled)(?::|$))(.*?)(:\w+|)", spec)
    return parts[1] + absolute(parts[2]) + parts[3] if parts else spec
