"""Simulates delay-tolerant networks, by running the `dtn-cosim` program. docs/python.md is the manual."""

from ._commands import compare, run, stress, study, validate
from ._errors import Error, InputError, InputWarning, RouterError
from ._program import program
from ._results import Comparison, Result, Run, Stress, Study, Validation, Verdict
from ._routing import Action, Bundle, BundleRouter, Contact, Node, TableRouter

__all__ = [
    "Action",
    "Bundle",
    "BundleRouter",
    "Comparison",
    "Contact",
    "Error",
    "InputError",
    "InputWarning",
    "Node",
    "Result",
    "RouterError",
    "Run",
    "Stress",
    "Study",
    "TableRouter",
    "Validation",
    "Verdict",
    "compare",
    "program",
    "run",
    "stress",
    "study",
    "validate",
]
