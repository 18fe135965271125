"""Checks for test suites. Each returns nothing and raises an AssertionError that shows what broke."""

from qnlsym.testing.case import Case, Setting
from qnlsym.testing.comparison import Mismatch, MismatchError, compare_matrix, compare_step
from qnlsym.testing.counterexample import Counterexample, PropertyError
from qnlsym.testing.own_code import check_matrix, check_step
from qnlsym.testing.properties import PROPERTIES, check
from qnlsym.testing.system import Data

__all__ = [
    "PROPERTIES",
    "Case",
    "Counterexample",
    "Data",
    "Mismatch",
    "MismatchError",
    "PropertyError",
    "Setting",
    "check",
    "check_matrix",
    "check_step",
    "compare_matrix",
    "compare_step",
]
