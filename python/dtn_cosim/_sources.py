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
OPENINGS = {"open", "sqlite3.connect", "ctypes.dlopen"}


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


def _imported_later(modules: set[str]) -> set[str]:
    """The files that the user's own code may import, from these loaded files on."""
    pending = [
        (file, getattr(it, "__package__", None) or "")
        for it in list(sys.modules.values())
        if (file := getattr(it, "__dict__", {}).get("__file__")) in modules
    ]
    # A function that came in a pickle is in no module.
    loose = [it for it in gc.get_objects() if type(it) is FunctionType and "__spec__" not in it.__globals__]
    names = {name for it in loose for name in _imports(it.__code__, it.__globals__.get("__package__") or "")}
    found = set[str]()
    while names or pending:
        specs = [spec for name in names for spec in _specs(name) if spec.has_location]
        pending += [(spec.origin, spec.parent or "") for spec in specs if spec.origin]
        names.clear()
        while pending:
            file, package = pending.pop()
            if file not in found and _is_own(file) and file.endswith(".py"):
                with suppress(SyntaxError, OSError):
                    names.update(_imports(compile(Path(file).read_bytes(), file, "exec"), package))
            found.add(file)
    return found


def _installation() -> str:
    """A digest of this Python's version, and of the length and the time of each installed file."""
    digest = hashlib.sha256(sys.version.encode())
    for folder, inner, files in (found for root in INSTALLED for found in os.walk(root)):
        inner[:] = sorted(set(inner) - {"__pycache__"})
        for file in sorted(files):
            with suppress(OSError):
                status = os.stat(os.path.join(folder, file))
                digest.update(ascii((folder, file, status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


class Sources:
    """It is made before the router is loaded, and `close` is called after."""

    def __init__(self) -> None:
        self.before, self.is_open = _loaded(), True
        self.files, self.executed = set[str](), set[str]()
        cached = SourceFileLoader.get_code

        # Compiled files miss an edit that keeps a file's length and its second.
        def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
            if not _is_own(loader.path):
                return cached(loader, name)
            self.executed.add(os.path.abspath(loader.path))
            return loader.source_to_code(loader.get_data(loader.path), loader.path)

        SourceFileLoader.get_code = get_code  # type: ignore[method-assign,assignment]
        sys.addaudithook(self.note_opening)

    def note_opening(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self.is_open and event in OPENINGS and isinstance(arguments[0], str | bytes | os.PathLike):
            if event != "open" or not arguments[2] & (os.O_WRONLY | os.O_CREAT | os.O_TRUNC):
                self.files.add(os.path.abspath(os.fsdecode(arguments[0])))

    def close(self) -> None:
        self.is_open, self.count = False, len(sys.modules)
        loaded = _loaded() - self.before
        self.files |= loaded | set(map(os.path.abspath, _imported_later(loaded)))

    def description(self) -> dict[str, object]:
        own = [it for it in sorted(self.files) if _is_own(it) and os.path.isfile(it)]
        return {"files": own, "installation": _installation()}

    def check(self) -> None:
        """Refuses a module of the user's that could not be known beforehand."""
        used = self.executed if len(sys.modules) == self.count else self.executed | _loaded() - self.before
        self.count = len(sys.modules)
        for file in filter(_is_own, sorted(used - self.files)):
            raise ImportError(
                f"{file} is found only while routing, so a change to it would go unnoticed; "
                "import it at the top of the router's file, or in its constructor"
            )
