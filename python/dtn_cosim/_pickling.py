"""Packs a router that has no file of its own, such as one in a notebook, for other processes."""

import io
import os
import pickle
import sys

import cloudpickle  # type: ignore[import-untyped]

from ._errors import InputError


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: object) -> object:
        reduced = super().reducer_override(obj)
        # Each class would get a random identifier, and then no study could be resumed by another process.
        if isinstance(reduced, tuple) and reduced[0].__name__.startswith("_make_skeleton_"):
            maker, (*description, _identifier, extra), *rest = reduced
            return (maker, (*description, None, extra), *rest)
        return reduced


def pickled(router: object) -> bytes:
    """Two pickles: first the current folder and the search path, which the second needs."""
    file = io.BytesIO()
    pickle.dump((os.getcwd(), [os.path.abspath(folder) for folder in sys.path]), file)
    try:
        _Pickler(file).dump(router)
    except (pickle.PicklingError, TypeError) as error:
        remedy = "let it use no open file, lock or connection from outside its methods"
        raise InputError(f"{router!r} cannot be copied to each node's process: {error}; {remedy}") from None
    return file.getvalue()
