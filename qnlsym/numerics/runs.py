"""Old names, until their users have switched."""

from qnlsym.numerics.banded import Array as Array
from qnlsym.numerics.banded import frozen as frozen
