"""Run a SymPy call that might not end.

The budget counts Python calls, not seconds, so a slow or busy machine gives the same results as a
fast one, and it works in any thread and on any system.
"""

import inspect
import sys
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from qnlsym.errors import InputError
from qnlsym.limits import MAX_WORK

T = TypeVar("T")

CALLS = 1_500_000
"""The default budget: about a second."""


class _Spent(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


class _Meter:
    """A tracer that stops the work after so many calls."""

    def __init__(self, calls: int) -> None:
        self.left, self.nested = calls, 0

    def count(self, frame: FrameType, event: str, arg: object) -> None:
        self.left -= 1
        # Python discards an exception raised while it closes a generator, and the tracer with it.
        if self.left < 0 and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise _Spent

    def charge(self, calls: int) -> None:
        """Note the calls of a budget inside this one. They do not use it up."""
        self.nested += calls

    def run(self, work: Callable[[], T]) -> T:
        previous, calls = sys.gettrace(), self.left
        sys.settrace(self.count)
        try:
            return work()
        finally:
            sys.settrace(None)
            if isinstance(outer := getattr(previous, "__self__", None), _Meter):
                outer.charge(calls - self.left + self.nested)
            sys.settrace(previous)


class _Ceiling(_Meter):
    """A meter that the budgets inside it use up."""

    def charge(self, calls: int) -> None:
        self.left -= calls


def attempt(work: Callable[[], T], *, calls: int = CALLS) -> T | None:
    """The result of ``work()``, or None if it fails or uses up its budget."""
    try:
        return _Meter(calls).run(work)
    except (_Spent, Exception):  # SymPy gives up in many ways, from NotImplementedError to KeyError.
        return None


def limited(work: Callable[[], T], place: str, *, calls: int = MAX_WORK) -> T:
    """The result of ``work()``, or a refusal of the input at ``place`` if all of it together takes too long."""
    try:
        return _Ceiling(calls).run(work)
    except (_Spent, RecursionError):
        raise InputError(
            f"{place}: too intricate: working it out passes the limit of {calls:,} steps. Write it more simply."
        ) from None
