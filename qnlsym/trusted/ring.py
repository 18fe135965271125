"""The old place of ``exact.indices`` and ``exact.rational.Ratio``."""

from qnlsym.exact.indices import *  # noqa: F403
from qnlsym.exact.indices import p as n  # noqa: F401
from qnlsym.exact.rational import Change, Poly, Ratio, axes, changed  # noqa: F401

ratio = Ratio
