"""Old names, until their users have switched."""

from qnlsym.model import time_method
from qnlsym.numerics.assembly import Assembly
from qnlsym.numerics.stepping import TimeStepper
from qnlsym.numerics.stepping import steady_state as steady_state


def ThetaMethod(assembly: Assembly, *, cfl: float, theta: float = 0.0) -> TimeStepper:
    return TimeStepper(assembly, cfl=cfl, method=time_method.ThetaMethod.read(theta))
