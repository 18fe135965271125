"""Schemes with walls, divisors, parameters and fractional horizons: the files in tests/schemes, and generated ones."""

from pathlib import Path

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

import qnlsym

FILES = Path(__file__).with_name("schemes")
COUPLINGS = [name for name, scheme in qnlsym.catalogue().schemes.items() if not scheme.bounded]
"""The built-in schemes that have no walls."""

DEFINE = """
[define]
"D(j)" = "u[i+j] - 2*u[i] + u[i-j]"
"cell(j)" = "M(2, (j-1)*h, j*h) / (j*h)^2"
"node(j)" = "gamma(j*h) * min(1, r + 1/2 - j) / sum(gamma(k*h) * min(1, r + 1/2 - k) * (k*h)^2, k, 1, r)"
"decay(j)" = "exp(-j/r) / sum(exp(-k/r) * (k*h)^2, k, 1, r)"
"even(j)" = "6 / (h^2 * r * (r+1) * (2*r+1))"
"""
LOCAL = "D(1) / h^2"
WALLS = {
    "odd": ('left = { at = 0, condition = "dirichlet" }', "2*u[0] - u[j-i]"),
    "even": ('left = { at = "-h/2", condition = "neumann" }', "u[j-i-1]"),
    "mirror": ('left = { at = 0, condition = "neumann" }', "u[j-i] - 2*(j-i)*h*flux"),
    "dropped": ('left = { at = "-h/2", condition = "neumann" }', "u[i]"),
    "constant": ('left = { at = 0, condition = "dirichlet" }', "u[0]"),
}
"""For each treatment of a wall at the left: its line in [domain], and what stands for a node u[i-j] beyond it."""


def load(name, **parameters):
    return qnlsym.load_scheme(FILES / f"{name}.toml", parameters=parameters)


def text_of(*regions, head="", domain=""):
    """A file with the definitions above, and a region for each (rows, operator)."""
    tables = (
        f'[[region]]\nname = "part {k}"\nrows = "{rows}"\noperator = "{operator}"\n'
        for k, (rows, operator) in enumerate(regions)
    )
    return f"{head}\n{DEFINE}\n[domain]\n{domain}\n{''.join(tables)}"


def scheme_of(*regions, **options):
    return qnlsym.parse_scheme(text_of(*regions, **options))


def bulk(weight="cell", last="r"):
    return f"sum({weight}(j) * D(j), j, 1, {last})"


def wall_text(kind, weight="cell", head="", extra=""):
    domain, beyond = WALLS[kind]
    near = f"{bulk(weight, 'i')} + sum({weight}(j) * (u[i+j] - 2*u[i] + {beyond}), j, i+1, r){extra}"
    return text_of(("i < r", near), ("i >= r", bulk(weight)), head=head, domain=domain)


def wall(kind, weight="cell", **options):
    return qnlsym.parse_scheme(wall_text(kind, weight, **options))


def seeded(examples):
    return settings(
        max_examples=examples,
        deadline=None,
        database=None,
        derandomize=True,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def wide_texts(draw):
    """Schemes that use the whole language. Many have a small fault, which may show only for some r or kernel."""
    weight = draw(st.sampled_from(["cell", "cell", "node", "decay", "even"]))
    fault = draw(
        st.sampled_from(
            [
                *[""] * 4,
                f" + {weight}(1) * (u[i+2] - u[i]) * (5 - r) / (9*r)",
                f" - {weight}(2) * (u[i+1] - u[i]) / 2",
                " + (u[i+1] - u[i]) / (50*h^2)",
                " + M(1/2, h, 2*h) * (u[i+1] - u[i]) / sqrt(h)",
            ]
        )
    )
    kind = draw(st.sampled_from(["wall", "wall", "shrinking", "blend", "fraction", "drift"]))
    if kind == "wall":
        return wall_text(draw(st.sampled_from(list(WALLS))), weight, extra=fault)
    if kind == "shrinking":
        near = f"{bulk('cell', 'i')} / M(2, 0, x){fault}"
        return text_of(("i < r", near), ("i >= r", bulk(weight)), domain=WALLS["odd"][0])
    if kind == "blend":
        mixed = f"cos(pi*i/(2*r))^2 * {bulk(weight)} + sin(pi*i/(2*r))^2 * {LOCAL}{fault}"
        return text_of(("i <= 0", bulk(weight)), ("0 < i <= r", mixed), ("i > r", LOCAL))
    if kind == "fraction":
        last = draw(st.sampled_from(["r", "ceil(r)"]))
        head = f"r = {draw(st.sampled_from(['1.5', '2.25', '3.015']))}"
        return text_of(("i <= 0", bulk(weight, last) + fault), ("i > 0", LOCAL), head=head)
    head = f'equation = "u_xx - b*u_x - u"\n[parameters]\nb = {draw(st.integers(-2, 2))}'
    difference = draw(st.sampled_from(["(u[i] - u[i-1])/h", "(u[i+1] - u[i-1])/(2*h)"]))
    return text_of(("all", f"{bulk(weight)} - b * {difference} - u[i]{fault}"), head=head)
