"""Finds all that a router's code comes from, so that a change to any of it is noticed."""

import dis
import gc
import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

INSTALLED = [Path(it) for it in (*site.getsitepackages(), site.getusersitepackages())]
BUILT_IN = [Path(sysconfig.get_path("stdlib")), Path(__file__).parent, Path("/proc"), Path("/sys")]


@cache
def _is_own(file: str) -> bool:
    """Whether it is neither Python's, nor this module's, nor installed."""
    return not any(Path(file).is_relative_to(folder) for folder in INSTALLED + BUILT_IN)


def _loaded() -> set[str]:
    files = (getattr(it, "__dict__", {}).get("__file__") for it in list(sys.modules.values()))
    return {os.path.abspath(it) for it in files if isinstance(it, str)}


def _imports(code: CodeType, package: str) -> Iterator[str]:
    """The names of what the code may import, also in functions that have not run."""
    steps = [it for it in dis.get_instructions(code) if it.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError):
                name = resolve_name("." * level.argval + step.argval, package)
                yield from (name, *(f"{name}.{member}" for member in members.argval or ()))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _imports(inner, package)


def _specs(name: str) -> Iterator[ModuleSpec]:
    """Where a module and its packages lie. None of them is run."""
    parts, folders = name.split("."), None
    for count in range(1, len(parts) + 1):
        # A namespace package is found only under a name that needs no parent to be loaded.
        wanted = parts[count - 1]
        found = (finder.find_spec(wanted, folders) for finder in sys.meta_path[2 if folders else 0 :])
        if not (spec := next(filter(None, found), None)):
            return
        spec.name = ".".join(parts[:count])
        yield spec
        if not (folders := list(spec.submodule_search_locations or [])):
            return


def _stamps(root: Path) -> list[tuple[str, int, int]]:
    files = [root, *root.rglob("*")] if root.is_dir() else [root]
    kept = (it for it in files if "__pycache__" not in it.parts and it.is_file())
    return sorted((str(it), it.stat().st_size, it.stat().st_mtime_ns) for it in kept)


class Sources:
    """It is made before the router is loaded, and `close` is called after."""

    def __init__(self) -> None:
        self.before, self.opened, self.is_open = _loaded(), set[str](), True
        cached = SourceFileLoader.get_code

        # Compiled files miss an edit that keeps a file's length and its second.
        def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
            if _is_own(loader.path):
                return loader.source_to_code(loader.get_data(loader.path), loader.path)
            return cached(loader, name)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign,assignment]
        sys.addaudithook(self.note_opening)

    def note_opening(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self.is_open and event == "open" and isinstance(arguments[0], str | bytes | os.PathLike):
            if arguments[2] & os.O_ACCMODE == os.O_RDONLY:
                self.opened.add(os.path.abspath(os.fsdecode(arguments[0])))

    def close(self) -> None:
        self.is_open, self.count = False, len(sys.modules)
        self.modules = dict(sys.modules)
        self.at_start = (_loaded() | self.opened) - self.before
        self.all: set[str] | None = None

    def files(self) -> set[str]:
        """What it has loaded or read at its start, and what its own code may import later."""
        if self.all is not None:
            return self.all
        pending = [
            (file, getattr(it, "__package__", None) or "")
            for it in self.modules.values()
            if (file := getattr(it, "__dict__", {}).get("__file__")) in self.at_start
        ]
        self.all, scanned = set(self.at_start), set()
        # A function that came in a pickle has no file, and is in no module.
        functions = [it for it in gc.get_objects() if type(it) is FunctionType]
        loose = [it for it in functions if "__spec__" not in it.__globals__]
        names = {
            name for it in loose for name in _imports(it.__code__, it.__globals__.get("__package__") or "")
        }
        while names or pending:
            for spec in (spec for name in names for spec in _specs(name)):
                if spec.has_location and spec.origin:
                    self.all.add(spec.origin)
                    pending.append((spec.origin, spec.parent or ""))
            names.clear()
            while pending:
                file, package = pending.pop()
                if file not in scanned and _is_own(file) and file.endswith(".py"):
                    scanned.add(file)
                    with suppress(SyntaxError, OSError):
                        names.update(_imports(compile(Path(file).read_bytes(), file, "exec"), package))
        return self.all

    def description(self) -> dict[str, object]:
        """The user's own files, and a digest of this Python and of what is installed in it."""
        files = [Path(it) for it in sorted(self.files())]
        packages = {
            folder / file.relative_to(folder).parts[0]
            for folder in INSTALLED
            for file in files
            if file.is_relative_to(folder) and file != folder
        }
        releases = sorted(it.name for folder in INSTALLED for it in folder.glob("*-info"))
        state = repr((sys.version, releases, [_stamps(it) for it in sorted(packages)]))
        own = [str(it) for it in files if _is_own(str(it)) and it.is_file()]
        return {"files": own, "installation": hashlib.sha256(state.encode()).hexdigest()}

    def check(self) -> None:
        """Refuses a module of the user's that could not be known beforehand."""
        if len(sys.modules) == self.count:
            return
        self.count = len(sys.modules)
        for file in sorted(_loaded() - self.before - self.at_start):
            if _is_own(file) and file not in self.files():
                raise ImportError(
                    f"{file} is found only while routing, so a change to it would go unnoticed; "
                    "import it at the top of the router's file, or in its constructor"
                )
