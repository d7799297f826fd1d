"""Finds the program, and runs it."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ._errors import Error, InputError, RouterError


def program() -> Path:
    """The program that was installed with this module, unless `DTN_COSIM_BIN` names another."""
    # This takes longer to import than a router takes to start.
    from importlib import metadata

    if named := os.environ.get("DTN_COSIM_BIN"):
        return Path(named).absolute()
    packages = Path(__file__).parent.parent
    installed = metadata.distributions(name="dtn-cosim", path=[str(packages)])
    listed = [Path(file.locate()) for it in installed for file in it.files or [] if file.name == "dtn-cosim"]
    # With `pip install --target`, the list of files is wrong.
    for path in [packages / "bin/dtn-cosim", *listed]:
        if path.is_file():
            return path.resolve()
    raise Error(
        f"no program was installed with {packages}/dtn_cosim; install the wheel, or set DTN_COSIM_BIN"
    )


def environment() -> dict[str, str]:
    """Routers in Python run in the Python that asks for them."""
    return {**os.environ, "DTN_COSIM_PYTHON": sys.executable}


@dataclass(frozen=True)
class Ending:
    code: int
    output: str
    log: str

    def warnings(self) -> list[str]:
        return re.findall(r"^warning: (.*(?:\n[ \t].*)*)", self.log, re.MULTILINE)

    def error(self) -> Error | None:
        if self.code in (0, 1):
            return None
        found = re.search(r"^error: (.*)", self.log, re.MULTILINE | re.DOTALL)
        message = found[1] if found else f"dtn-cosim ended with status {self.code}\n{self.log}"
        return {2: InputError, 3: RouterError}.get(self.code, Error)(f"{message}{self.output}".rstrip())


def call(arguments: list[str], progress: bool = False) -> Ending:
    log = []
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
        try:
            child = subprocess.Popen(
                [program(), *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.PIPE,
                env={**environment(), "DTN_COSIM_CALLER": str(os.getpid())},
                encoding="utf-8",
                errors="replace",
            )
        except OSError as error:
            raise Error(f"cannot start {program()}: {error.strerror}") from None
        with child:
            try:
                for line in child.stderr or []:
                    log.append(line)
                    if progress:
                        print(line, end="", file=sys.stderr, flush=True)
            except BaseException:
                # As after Ctrl-C, it ends its routers, and a study keeps the runs that are done.
                child.send_signal(signal.SIGINT)
                child.communicate()
                raise
        output.seek(0)
        return Ending(child.returncode, output.read(), "".join(log))
