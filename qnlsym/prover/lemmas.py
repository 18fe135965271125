"""An argument as SymPy objects, for people to read. Lengths are in units of h."""

from dataclasses import dataclass

import sympy

from qnlsym.exact.balls import from_fmpq
from qnlsym.exact.polyhedra import Constraint, meet
from qnlsym.trusted import ring
from qnlsym.trusted.checker import Argument, Case, Power
from qnlsym.trusted.goals import Goal, Goals, Relation, Window
from qnlsym.trusted.slices import solved, value_on


@dataclass(frozen=True)
class Step:
    """One case: where ``given`` holds and s lies in ``cell``, ``value`` equals ``combination``.

    ``value`` is the density if ``window`` is "pointwise". Otherwise it is the density's integral up to s, from
    ``window`` whole cells before this one, or from 0 for "all". ``combination`` is left unevaluated: each of its
    brackets is a square, a constraint of the case, or a polynomial in s that has no sign change in the cell.
    """

    given: tuple[sympy.Rel, ...]
    cell: tuple[sympy.Expr, sympy.Expr]
    window: Window
    value: sympy.Expr
    combination: sympy.Expr


@dataclass(frozen=True)
class Lemma:
    """A density, in r, the row i, the cell m and perhaps the ``offset``, is zero, nonnegative or positive.

    For the part "escape", ``route`` is the side on which the weights are added up: "left", "right", "outward"
    (left for i ≤ 0, else right) or "left-moments" (left, each times d²). For "diagonal" it is "direct", or
    "moments" if −w₀ was bounded by Σ max(1, d²/16)·w_d. The ``name`` says so if the lemma is about point values
    at the start of the cell, about each term of a sum, or about one end of the range of an irrational factor.
    """

    name: str
    route: str
    relation: Relation
    offset: sympy.Expr
    steps: tuple[Step, ...]


def _inequality(constraint: Constraint) -> sympy.Rel:
    """The constraint, with its last variable alone on the left."""
    axis = ring.last_axis(constraint)
    left = constraint[axis] * ring.VARIABLES[axis]
    right = left - ring.form(constraint)
    if constraint[axis] > 0:
        return sympy.Ge(ring.expression(left), ring.expression(right), evaluate=False)
    return sympy.Le(ring.expression(-left), ring.expression(-right), evaluate=False)


def _raised(base: sympy.Expr, exponent: int) -> sympy.Expr:
    return base if exponent == 1 else sympy.Pow(base, exponent, evaluate=False)


def _product(size: sympy.Expr, factors: list[sympy.Expr]) -> sympy.Expr:
    return sympy.Mul(*([size] if size != 1 else []), *factors, evaluate=False)


def _power(power: Power, step: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    terms = []
    for size, factors in power.products:
        exprs = [ring.expression(factor).xreplace(step) for factor in factors]
        terms.append(_product(from_fmpq(size), [_raised(e, exprs.count(e)) for e in dict.fromkeys(exprs)]))
    return _raised(sympy.Add(*terms, evaluate=False), power.exponent)


def _step(goal: Goal, case: Case) -> Step:
    whole = meet(goal.domain, *case.where)
    region, change = solved(whole)
    step = {ring.SYMBOLS[ring.STEP]: goal.step}
    equations = [sympy.Eq(ring.SYMBOLS[a], ring.expression(p), evaluate=False) for a, p in sorted(change.items())]
    bounds = sorted(region, key=lambda c: (ring.last_axis(c), [-a for a in reversed(c[:-1])]))
    start = ring.changed(goal.start, change)
    return Step(
        given=(*map(_inequality, bounds), *equations),
        cell=(ring.expression(start), ring.expression(start + goal.width)),
        window=case.window,
        value=value_on(whole, goal.bounded(case.window)).expr.xreplace(step),
        combination=_product(from_fmpq(case.scale), [_power(power, step) for power in case.powers]),
    )


def lemmas(goals: Goals, part: str, argument: Argument) -> tuple[Lemma, ...]:
    """One lemma for each goal of a checked argument."""
    return tuple(
        Lemma(
            name=goal.name,
            route=argument.route,
            relation=goal.relation,
            offset=ring.expression(goal.offset),
            steps=tuple(_step(goal, case) for case in argument.cases[goal.name]),
        )
        for goal in goals.of(part, argument.route)
    )
