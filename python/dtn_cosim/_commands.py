"""The program's commands. Each further keyword is a flag: `all_routers=True` is `--all-routers`."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, overload

from . import _toml
from ._errors import InputError, InputWarning
from ._inputs import Inputs
from ._program import call
from ._results import Comparison, Result, Run, Stress, Study, Validation, Verdict, stamps_in
from ._routing import BundleRouter, TableRouter

if TYPE_CHECKING:
    from pandas import DataFrame

File: TypeAlias = str | os.PathLike[str]
Scenario: TypeAlias = "File | Mapping[str, Any] | Sequence[Any] | DataFrame"
Router: TypeAlias = File | TableRouter | BundleRouter | type[TableRouter] | type[BundleRouter]
Kind = TypeVar("Kind", bound=Result)


def run(scenario: Scenario, router: Router | None = None, **options: object) -> Run:
    """Simulates a scenario, or probe traffic on a plan."""
    return _execute(Run, "run", [scenario], {"router": router, **options})


@overload
def compare(
    scenario: Scenario, routers: Iterable[Router], *, against: None = None, **options: object
) -> Comparison: ...
@overload
def compare(
    scenario: Scenario, routers: tuple[()] = (), *, against: Scenario, **options: object
) -> Verdict: ...
def compare(scenario: Scenario, routers: Iterable[Router] = (), **options: object) -> Comparison | Verdict:
    """Runs one scenario under several routers, or judges it `against` an older one under one `router`."""
    if isinstance(routers, str) or not isinstance(routers, Iterable):
        raise InputError(f"`routers` is {routers!r}; give a list of them")
    options["router"] = [*routers, *_each(options.get("router"))]
    if options.get("against") is None:
        return _execute(Comparison, "compare", [scenario], options)
    return _execute(Verdict, "compare", [scenario], options)


@overload
def validate(*plans: Scenario, router: Router, against: Router, **options: object) -> Verdict: ...
@overload
def validate(*plans: Scenario, router: Router, against: None = None, **options: object) -> Validation: ...
def validate(*plans: Scenario, router: Router, **options: object) -> Validation | Verdict:
    """Finds a router's faults on these plans or on the suite, or judges it `against` another router."""
    options["router"] = router
    if options.get("against") is None:
        return _execute(Validation, "validate", plans, options)
    return _execute(Verdict, "validate", plans, options)


def study(study: File | Mapping[str, Any], **options: object) -> Study:
    """Sweeps a scenario's keys. With `out`, it goes on from the runs which that folder has."""
    return _execute(Study, "study", [study], options)


def stress(scenario: Scenario, router: Router | None = None, **options: object) -> Stress:
    """Loses each contact, link and node in turn, and ranks what that costs."""
    return _execute(Stress, "stress", [scenario], {"router": router, **options})


def _each(given: object) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else [] if given is None else [given]


def _flags(command: str, name: str, given: object, inputs: Inputs) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if given is None or isinstance(given, bool):
        return [flag] if given else []
    if (command, name) == ("compare", "against"):
        values = [inputs.scenario(given, "old")]
    elif name in ("router", "against"):
        values = [inputs.router(it) for it in _each(given)]
    elif name == "set":
        if not isinstance(given, Mapping):
            raise InputError(f"`set` is {given!r}; give a dict from keys to values")
        values = [f"{key}={_toml.value(inputs.plain(it, key))}" for key, it in given.items()]
    else:
        values = [_toml.value(it) if isinstance(it, timedelta) else str(it) for it in _each(given)]
    return [f"{flag}={value}" for value in values]


def _execute(kind: type[Kind], command: str, subjects: Sequence[Scenario], options: dict[str, Any]) -> Kind:
    out, progress = options.pop("out", None), options.pop("progress", False)
    if out is None and options.get("slurm"):
        raise InputError("`slurm` needs `out`; give a folder that the cluster's nodes can reach")
    keeper = tempfile.TemporaryDirectory(prefix="dtn-cosim-python-") if out is None else None
    folder = Path(keeper.name if keeper else out).absolute()
    inputs = Inputs(folder / "from-python", names_by_content=command == "validate")
    files = [inputs.scenario(it, "study" if command == "study" else "scenario") for it in subjects]
    if keeper and inputs.written and options.get("write_baseline"):
        raise InputError("a baseline names its plans' files; give `out`, where those of Python values stay")
    flags = [flag for name, given in options.items() for flag in _flags(command, name, given, inputs)]
    earlier = stamps_in(folder)
    ending = call([command, f"--out={folder}", *flags, "--", *files], progress)
    for warning in ending.warnings():
        warnings.warn(warning, InputWarning, stacklevel=3)
    result = kind(folder, ending, keeper, earlier)
    if error := ending.error():
        error.result = result
        raise error
    return result
