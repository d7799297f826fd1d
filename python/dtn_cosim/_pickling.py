"""Packs a router that has no file of its own, such as one in a notebook, for other processes."""

import io
import os
import pickle
import sys
from importlib import import_module
from types import CodeType, ModuleType

import cloudpickle  # type: ignore[import-untyped]

from ._errors import InputError

# `from random import choice` must use the generator of the node's process, and not a copy of this one's.
SHARED_GENERATORS = {"random": "_inst", "numpy.random.mtrand": "_rand"}


def _attribute(module: str, name: str) -> object:
    return getattr(import_module(module), name)


def _modules_of(router: object) -> set[ModuleType]:
    """Where its classes are defined. They are copied as they are now, with any settings made on them."""
    names = {it.__module__ for it in (router if isinstance(router, type) else type(router)).__mro__}
    others = {*sys.stdlib_module_names, __package__}
    names -= cloudpickle.list_registry_pickle_by_value()
    return {sys.modules[it] for it in names if it in sys.modules and it.partition(".")[0] not in others}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, obj: object) -> object:
        for module, name in SHARED_GENERATORS.items():
            if obj is getattr(sys.modules.get(module), name, self):
                return _attribute, (module, name)
        if isinstance(obj, CodeType) and os.path.isfile(obj.co_filename):
            # Its file's name would be left out, and a traceback would show no line.
            maker, parts = self.dispatch_table[CodeType](obj)
            return maker, tuple(obj.co_filename if it == "<dynamic-code>" else it for it in parts)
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
    modules = _modules_of(router)
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file).dump(router)
    except (pickle.PicklingError, TypeError) as error:
        remedy = "let it use no open file, lock or connection from outside its methods"
        raise InputError(f"{router!r} cannot be copied to each node's process: {error}; {remedy}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()
