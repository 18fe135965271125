"""A scheme file with some rows replaced. Its comments, and the formulas of its other rows, stay as they were."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

import sympy
import tomlkit
from flint import fmpq

from qnlsym.exact.indices import HORIZON, where
from qnlsym.exact.polyhedra import fix, is_empty, subtract
from qnlsym.formula.functions import printed
from qnlsym.model.measure import Measure
from qnlsym.model.operator import Operator
from qnlsym.model.rows import RowWeights, power_sum
from qnlsym.model.weights import Weight
from qnlsym.symbols import h, i, n


def position(operator: Operator, row: int) -> sympy.Expr:
    """A row of the operator's grid as a·n + c, counted from the nearest wall or interface."""
    cells = operator.n or 0
    anchor = min(operator.layout.anchors, key=lambda a: abs(row - a * cells))
    return anchor * n + row - anchor * cells


def _text(value: sympy.Expr) -> str:
    return printed(value).replace("**", "^").replace("gamma_delta", "gamma")


def _runs(operator: Operator, rows: Sequence[int]) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """The first and last position of each run of neighbouring rows."""
    groups = groupby(enumerate(sorted(rows)), lambda pair: position(operator, pair[1]) - pair[0])
    runs = ([row for _, row in group] for _, group in groups)
    return [(position(operator, run[0]), position(operator, run[-1])) for run in runs]


def rows_text(operator: Operator, rows: Sequence[int]) -> str:
    """Some rows as a file, or --rows, names them."""
    return " or ".join(f"i == {a}" if a == b else f"{a} <= i <= {b}" for a, b in _runs(operator, rows))


def _operator_text(row: RowWeights, operator: Operator) -> str:
    """A row as weights times differences of u: in fractions, or in the kernel's moments where they are not rational."""
    formal = Measure(None, operator.r)

    def term(weight: Weight, factor: str, power: int) -> str:
        value = formal.expr(weight)
        if value.is_Rational:
            return f"{'-' if value < 0 else '+'} {abs(value)} * {factor} / {_text(h**power)}"
        return f"+ ({_text(sympy.expand(value / h**power))}) * {factor}"

    lines = [term(weight, f"(u[i{d:+}] - u[i])", 2) for d, weight in sorted(row.weights.items()) if d and weight]
    lines += [term(rest, "u[i]", 2)] if (rest := power_sum(row.weights, 0)) else []
    lines += [term(row.flux, "flux", 1)] if row.flux != fmpq(0) else []
    first, *others = lines or ["+ 0 * u[i] / h^2"]
    return "".join(f"\n  {line}" for line in (re.sub(r"^\+", " ", first), *others)) + "\n"


def rewritten(operator: Operator, rows: Mapping[int, RowWeights], claims: Sequence[str]) -> str:
    """The file with these rows and claims, and with the r, the kernel and the parameters for which they were found."""
    scheme, document = operator.scheme, tomlkit.parse(operator.scheme.text)
    head: dict[str, object] = {}
    if rows:  # It is no longer the scheme that its source describes.
        head["name"] = f"{scheme.name}-repaired"
        head["description"] = f"The scheme {scheme.name}, with new weights where {rows_text(operator, list(rows))}"
        document.pop("source", None)
    head |= {"claims": list(claims), "r": operator.r if isinstance(operator.r, int) else str(operator.r)}
    head |= {} if operator.kernel is None else {"kernel": operator.kernel.name}
    for key in head:
        document.pop(key, None)
    for name, value in scheme.parameters.items():
        document["parameters"][name] = int(value) if value.is_Integer else _text(value)
    tables = tomlkit.aot()
    names = {region.name for region in scheme.regions}
    for region, table in zip(scheme.regions, list(document["region"]), strict=True):
        own = [row for row in sorted(rows) if operator.region(row) is region]
        runs = _runs(operator, own)
        if not all(a.coeff(n).is_Integer for a, _ in runs):  # Grids with no node there keep their rows.
            runs = [(position(operator, row),) * 2 for row in own]
        rest = [f"i != {a}" if a == b else f"(i < {a} or i > {b})" for a, b in runs]
        before = [f"({region.rows})" if re.search(r"\bor\b", region.rows) else region.rows] * (
            region.rows.strip() != "all"
        )
        if runs:
            table["rows"] = " and ".join([*before, *rest])
        parts = (fix(part, HORIZON, int(operator.r)) for part in region.polyhedra)
        taken = [where(i - a, b - i) for a, b in runs]
        if not runs or any(not is_empty(left) for part in parts for left in subtract(part, taken)):
            tables.append(table)
        for row in own:
            name = f"row {position(operator, row)}"
            while name in names:
                name += "'"
            new = tomlkit.table().add("name", name).add("rows", rows_text(operator, [row]))
            if region.target is not None:
                new.add("target", region.target)
            tables.append(new.add("operator", tomlkit.value(f'"""{_operator_text(rows[row], operator)}"""')))
    document["region"] = tables
    return re.sub(r"\n+(\[\[region]])", r"\n\n\1", tomlkit.dumps(head) + tomlkit.dumps(document)).rstrip() + "\n"
