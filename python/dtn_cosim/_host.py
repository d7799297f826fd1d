"""The process of one node's router. The program starts it, and speaks to it in lines of JSON."""

import inspect
import json
import os
import pickle
import random
import socket
import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

from ._routing import BundleRouter, TableRouter
from ._session import Message, Session
from ._sources import Sources


def _unpickled(file: Path) -> object:
    with file.open("rb") as stream:
        folder, search = pickle.load(stream)
        os.chdir(folder)
        sys.path[1:] = search
        return pickle.load(stream)


def _defined_in(file: Path, name: str) -> object:
    os.chdir(file.parent)
    sys.path.insert(1, str(file.parent))
    module = ModuleType(file.stem if file.stem not in sys.modules else "__router__")
    module.__file__, sys.modules[module.__name__] = str(file), module
    SourceFileLoader(module.__name__, str(file)).exec_module(module)
    if name:
        return getattr(module, name)
    classes = [it for it in vars(module).values() if isinstance(it, type) and not inspect.isabstract(it)]
    routers = list(dict.fromkeys(it for it in classes if issubclass(it, TableRouter | BundleRouter)))
    routers = [it for it in routers if it.__module__ == module.__name__] or routers
    if not routers:
        raise LookupError(f"{file} has no TableRouter with `routes`, and no BundleRouter with `decide`")
    if len(routers) > 1:
        names = ", ".join(it.__name__ for it in routers)
        raise LookupError(f"{file} has the routers {names}; name one, as in python:FILE:CLASS")
    return routers[0]


def _load(file: Path, name: str, arguments: list[str]) -> TableRouter | BundleRouter:
    router = _unpickled(file) if file.suffix == ".pickle" else _defined_in(file, name)
    if isinstance(router, type):
        router = router(*arguments)
    elif arguments:
        raise TypeError("--router-arg goes to a class's constructor, and this router is an instance")
    if isinstance(router, TableRouter) and isinstance(router, BundleRouter):
        raise TypeError(f"{type(router).__name__} is both a TableRouter and a BundleRouter; choose one")
    if not isinstance(router, TableRouter | BundleRouter):
        raise TypeError(f"{router!r} is neither a TableRouter nor a BundleRouter")
    return router


def _reported(error: BaseException) -> Message:
    """The traceback goes to the node's log, without this module's frames."""
    report = traceback.TracebackException.from_exception(error)
    inner = (os.path.dirname(__file__), "<frozen")
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(inner)]
    print("".join(report.format()), end="", file=sys.stderr)
    place = "".join(f" ({frame.filename}:{frame.lineno})" for frame in report.stack[-1:])
    return {"error": f"{type(error).__name__}: {error}{place}"}


def main() -> None:
    """Its arguments are the file, the class or nothing, and the class's arguments."""
    file, name, *arguments = sys.argv[1:]
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(os.environ["DTN_COSIM_ENDPOINT"].removeprefix("ipc://"))
    setup_file = Path(sys.argv[0]) / "setup.json"
    setup = json.loads(setup_file.read_bytes()) if setup_file.exists() else None
    sources, session = Sources(), None
    for line in connection.makefile("rb"):
        request = json.loads(line)
        try:
            if session is None:
                node = request["setup"]["node"] if setup else 0
                random.seed(f"{setup and setup['seed']}/{node}")
                router = _load(Path(file), name, arguments)
                sources.close()
                session = setup and Session(router, node, setup["setup"])
            reply = session.answer(request) if session else sources.description()
            sources.check()
        except (Exception, SystemExit) as error:
            reply = _reported(error)
        connection.sendall(json.dumps(reply).encode() + b"\n")
