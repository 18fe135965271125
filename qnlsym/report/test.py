"""The report of ``test``."""

import math

from qnlsym.exact.printing import exact
from qnlsym.report import common
from qnlsym.testing.counterexample import Counterexample
from qnlsym.testing.draws import LARGEST_R
from qnlsym.testing.properties import TABLE
from qnlsym.testing.run import PropertyRun


def _conclusion(result: PropertyRun) -> str:
    if not result.claimed:
        return "None of these properties is claimed."
    if at := result.unconfirmed:
        exactly = f"exact arithmetic refutes a claim with --kernel '{at.kernel}' --r {at.r}: {at.explanation}"
        return "\n".join(common.wrapped(f"Passed: no run broke a claimed property. But {exactly}"))
    if result.passed:
        return "Passed: no run broke a claimed property. This is not a proof; `qnlsym prove` looks for one."
    return f"Failed: {', '.join(name for name in result.claimed if result.properties[name])}."


def text(result: PropertyRun) -> str:
    """A line for each property, and one shrunk counterexample."""
    kernels = common.kernel_text(result.kernel) if result.kernel else f"{result.kernels} kernels"
    horizons = common.horizon_text(result.r) if result.r else f"1 to {LARGEST_R}"
    rows = [
        (name + "*" * (name not in result.claimed), "failed" if found else "passed", TABLE[name].statement)
        for name, found in result.properties.items()
    ]
    shown = result.counterexample or next(filter(None, result.properties.values()), None)
    return "\n".join(
        [
            f"{common.scheme_text(result.scheme)}: {kernels}, r = {horizons}, "
            f"{f'n = {result.n}, ' if result.n else ''}"
            f"{common.step_text(result.cfl, result.theta, '<=')}, "
            f"{result.examples} examples, seed {result.seed}",
            "",
            *common.table(rows),
            *["  * not claimed, so it does not decide the exit status"] * (len(result.claimed) < len(rows)),
            "",
            *([f"Counterexample to {shown}", ""] if shown else []),
            _conclusion(result),
        ]
    )


def _counterexample(found: Counterexample | None) -> common.Json | None:
    if found is None or found.setting is None:
        return None
    numbers = {"value": found.value, "bound": found.bound, "allowance": found.allowance}
    return {
        "property": found.property,
        "explanation": found.explanation,
        "kernel": found.setting.kernel.name,
        "r": common.horizon_data(found.setting.r),
        "n": found.setting.n,
        "cfl": exact(found.setting.cfl),
        "theta": exact(found.setting.theta),
        "node": found.node,
        **{key: number if math.isfinite(number) else None for key, number in numbers.items()},
        "nodes": list(found.nodes),
        **{key: values.tolist() for key, values in vars(found.data).items()},
        "replay": found.command("test"),
    }


def data(result: PropertyRun) -> common.Json:
    """The same as JSON, with a counterexample for every property that has one."""
    return {
        **common.setting_data(result.scheme, result.kernel, result.r),
        "kernels": result.kernels,
        "n": result.n,
        **common.exact_data(result, "cfl", "theta"),
        "examples": result.examples,
        "seed": result.seed,
        "passed": result.passed,
        "counterexample": _counterexample(result.counterexample),
        "unconfirmed": common.witness_data(result.unconfirmed),
        "properties": {
            name: {"passed": found is None, "claimed": name in result.claimed, "counterexample": _counterexample(found)}
            for name, found in result.properties.items()
        },
    }
