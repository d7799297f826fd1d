"""What the program's errors and warnings become."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Result


class Error(Exception):
    """The program gave no result. The message is its own."""

    result: Result | None = None
    """What it wrote all the same, such as routers' logs, or the runs of a study that did not fail."""


class InputError(Error, ValueError):
    """An input or an option is wrong, or the outputs cannot be written."""


class RouterError(Error):
    """A router would not start, died, hung or sent nonsense."""


class InputWarning(UserWarning):
    """Something in the input has no effect, or is probably not what was meant."""
