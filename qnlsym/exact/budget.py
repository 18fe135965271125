"""Run a SymPy call that might not end.

The budget counts Python calls, not seconds, so a slow or busy machine gives the same results as a
fast one, and it works in any thread and on any system.
"""

import sys
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

CALLS = 1_500_000
"""The default budget: about a second."""


class _Spent(BaseException):
    """Not an Exception, so that SymPy's own handlers let it through."""


def attempt(work: Callable[[], T], *, calls: int = CALLS) -> T | None:
    """The result of ``work()``, or None if it fails or uses up its budget."""
    left = calls

    def count(frame: FrameType, event: str, arg: object) -> None:
        nonlocal left
        left -= 1
        # Python discards an exception raised while it closes a generator, and the tracer with it.
        if left < 0 and not frame.f_code.co_flags & 0x20:
            raise _Spent

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Spent, Exception):  # SymPy gives up in many ways, from NotImplementedError to KeyError.
        return None
    finally:
        sys.settrace(previous)
