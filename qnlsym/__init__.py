"""Symbolic verification of finite-difference schemes for 1-D nonlocal and nonlocal-to-local diffusion.

Every command is one call here. Names load on first use, so importing the package does not import SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_EXPORTS = {
    "model.catalogue": ("Catalogue", "catalogue", "new"),
    "numerics.cfl": ("StepLimits", "cfl"),
    "findings": ("Finding", "Verdict", "Witness"),
    "analysis.derivations.forcing": ("Forcing", "forcing"),
    "analysis.derivations.moments": ("Moments", "moments"),
    "analysis.derivations.stencil": ("Stencil", "stencil"),
    "analysis.truncation.regions": ("Truncation", "truncation"),
    "analysis.properties.verify": ("Verification", "verify"),
    "errors": ("InputError", "QnlsymError"),
    "model.kernel": ("Kernel",),
    "model.kernel_formula": ("load_kernel",),
    "model.scheme": ("Scheme",),
    "model.scheme_file": ("load_scheme", "parse_scheme"),
    "numerics.assembly": ("Assembly", "assemble"),
    "numerics.converge": ("Convergence", "converge"),
    "numerics.solve": ("Solution", "solve"),
    "prover.prove": ("Proof", "prove"),
    "prover.recheck": ("Recheck", "recheck"),
    "prover.sharp": ("SharpLimit", "sharp_cfl"),
    "regression.diff": ("Difference", "diff"),
    "regression.snapshot": ("Snapshot", "snapshot"),
    "report.latex.derivation": ("Derivation", "latex"),
    "report.plots": ("plot",),
    "testing.run": ("PropertyRun", "test"),
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

if TYPE_CHECKING:
    from qnlsym.analysis.derivations.forcing import Forcing as Forcing
    from qnlsym.analysis.derivations.forcing import forcing as forcing
    from qnlsym.analysis.derivations.moments import Moments as Moments
    from qnlsym.analysis.derivations.moments import moments as moments
    from qnlsym.analysis.derivations.stencil import Stencil as Stencil
    from qnlsym.analysis.derivations.stencil import stencil as stencil
    from qnlsym.analysis.properties.verify import Verification as Verification
    from qnlsym.analysis.properties.verify import verify as verify
    from qnlsym.analysis.truncation.regions import Truncation as Truncation
    from qnlsym.analysis.truncation.regions import truncation as truncation
    from qnlsym.errors import InputError as InputError
    from qnlsym.errors import QnlsymError as QnlsymError
    from qnlsym.findings import Finding as Finding
    from qnlsym.findings import Verdict as Verdict
    from qnlsym.findings import Witness as Witness
    from qnlsym.model.catalogue import Catalogue as Catalogue
    from qnlsym.model.catalogue import catalogue as catalogue
    from qnlsym.model.catalogue import new as new
    from qnlsym.model.kernel import Kernel as Kernel
    from qnlsym.model.kernel_formula import load_kernel as load_kernel
    from qnlsym.model.scheme import Scheme as Scheme
    from qnlsym.model.scheme_file import load_scheme as load_scheme
    from qnlsym.model.scheme_file import parse_scheme as parse_scheme
    from qnlsym.numerics.assembly import Assembly as Assembly
    from qnlsym.numerics.assembly import assemble as assemble
    from qnlsym.numerics.cfl import StepLimits as StepLimits
    from qnlsym.numerics.cfl import cfl as cfl
    from qnlsym.numerics.converge import Convergence as Convergence
    from qnlsym.numerics.converge import converge as converge
    from qnlsym.numerics.solve import Solution as Solution
    from qnlsym.numerics.solve import solve as solve
    from qnlsym.prover.prove import Proof as Proof
    from qnlsym.prover.prove import prove as prove
    from qnlsym.prover.recheck import Recheck as Recheck
    from qnlsym.prover.recheck import recheck as recheck
    from qnlsym.prover.sharp import SharpLimit as SharpLimit
    from qnlsym.prover.sharp import sharp_cfl as sharp_cfl
    from qnlsym.regression.diff import Difference as Difference
    from qnlsym.regression.diff import diff as diff
    from qnlsym.regression.snapshot import Snapshot as Snapshot
    from qnlsym.regression.snapshot import snapshot as snapshot
    from qnlsym.report.latex.derivation import Derivation as Derivation
    from qnlsym.report.latex.derivation import latex as latex
    from qnlsym.report.plots import plot as plot
    from qnlsym.testing.run import PropertyRun as PropertyRun
    from qnlsym.testing.run import test as test
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name in ("strategies", "symbols", "testing"):
            return import_module(f"qnlsym.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module 'qnlsym' has no attribute {name!r}")
        return getattr(import_module(f"qnlsym.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
