"""A region's ``rows`` formula to disjoint polyhedra in (r, i)."""

from itertools import pairwise

from qnlsym.errors import UnsupportedError
from qnlsym.exact.branches import at_least_zero, branches
from qnlsym.exact.polyhedra import Polyhedron, is_empty, meet, negate, polyhedron, subtract
from qnlsym.formula.operators import Reader
from qnlsym.formula.syntax import Formula, Node
from qnlsym.limits import MAX_BRANCHES, MAX_COMPARISONS
from qnlsym.symbols import i, r

ALL_ROWS = polyhedron([(1, 0, -1)])
"""Every i, for every r ≥ 1."""


def _comparison(reader: Reader, left: Node, relation: str, right: Node) -> list[Polyhedron]:
    gap = reader.scalar(left, reader.add([("+", left), ("-", right)]), "rows")
    found = []
    for part, (value,) in branches([gap], ALL_ROWS, (r, i)):
        above, below = at_least_zero(value, (r, i)), at_least_zero(-value, (r, i))
        options = {
            ">=": [[above]],
            "<=": [[below]],
            ">": [[negate(below)]],
            "<": [[negate(above)]],
            "==": [[above, below]],
            "!=": [[negate(above)], [negate(below)]],
        }
        found += [meet(part, *constraints) for constraints in options[relation]]
    return found


def _condition(reader: Reader, node: Node) -> list[Polyhedron]:
    if node.kind == "name" and node.text == "all":
        return [ALL_ROWS]
    if node.kind == "either":
        union: list[Polyhedron] = []
        for arg in node.args:
            for part in _condition(reader, arg):
                union += subtract(part, union)
                if len(union) > MAX_BRANCHES:
                    raise reader.fail(node, f"this makes more than the limit of {MAX_BRANCHES:,} cases.")
        return union
    if node.kind == "both":
        conditions = [_condition(reader, arg) for arg in node.args]
    elif node.kind == "comparison":
        links = zip(pairwise(node.args), node.operators, strict=True)
        conditions = [_comparison(reader, left, relation, right) for (left, right), relation in links]
    else:
        raise reader.fail(node, "expected a comparison, such as i <= 0 or 1 <= i <= r, or the word all.")
    common = [ALL_ROWS]
    for parts in conditions:
        common = [both for a in common for b in parts if not is_empty(both := meet(a, *b))]
        if len(common) > MAX_BRANCHES:
            raise reader.fail(node, f"this makes more than the limit of {MAX_BRANCHES:,} cases.")
    return common


def _comparisons(node: Node) -> int:
    own = len(node.operators) if node.kind == "comparison" else len(node.args) if node.kind == "call" else 0
    return own + sum(map(_comparisons, node.args))


def parse_rows(formula: Formula) -> tuple[Polyhedron, ...]:
    """Disjoint polyhedra that hold just the (r, i) that the formula names."""
    reader, tree = Reader(formula), formula.parse()
    if _comparisons(tree) > MAX_COMPARISONS:
        raise reader.fail(tree, f"this has more than the limit of {MAX_COMPARISONS} comparisons. Use ranges of rows.")
    try:
        return tuple(_condition(reader, tree))
    except UnsupportedError as error:
        raise reader.fail(tree, f"{error}. Compare multiples of i and r, as in 1 <= i <= 2*r.") from None
