"""The claims in the paper's order, and the files that are generated from them."""

import re
import textwrap
from collections.abc import Callable, Iterable
from functools import cache

import qnlsym
from proofs import (
    accuracy,
    beyond,
    definitions,
    earlier_scheme,
    experiments,
    gallery,
    growth,
    repairs,
    stability,
    tables,
)
from proofs.claim import CORRECTED, WITNESSES, Claim, table
from proofs.examples import FIRST, SECOND

ENTRIES: tuple[Callable[[], Claim], ...] = (
    definitions.normalisation,
    definitions.interface_row,
    definitions.patch_test,
    definitions.inheritance,
    accuracy.consistency,
    accuracy.smoothness,
    accuracy.singular_kernels,
    accuracy.nonlocal_rows,
    stability.static,
    stability.dynamic,
    stability.corollary,
    accuracy.convergence,
    growth.growth_factors,
    growth.step_ratios,
    growth.transitional_limit,
    experiments.forcings,
    experiments.time_step,
    tables.table_1,
    earlier_scheme.no_maximum_principle,
    earlier_scheme.consistent,
    tables.table_2,
    tables.table_2_orders,
    beyond.sharp_limit,
    beyond.energy_scheme,
    repairs.all_three,
    repairs.no_symmetric_coupling,
)

_INTRODUCTION = f"""\
<!-- Written by `python -m proofs`. Edit the modules in proofs/, not this page. -->

# The paper, statement by statement

This page checks A. Gute and X. H. Li, *Maximum Principle Preserving Finite Difference Scheme for 1-D
Nonlocal-to-Local Diffusion Problems*, arXiv:2105.00601. The paper's central result, the discrete maximum
principle for its new scheme, is true, and not only for the nonincreasing kernels that it assumes. Most other
findings are misprints. Our copy may differ from other versions, and the statements are given in our own words.

Every verdict is computed by a module in [proofs/](../proofs) from the public API. *Proved* means proved in exact
arithmetic; the certificates of `prove` are checked again by `recheck`. Errors and observed orders come from
floating-point runs. Rows are counted from the interface, x = i·h, with h = Δx and δ = r·h. The paper's kernel is
the constant 3/δ³. Its first example has the solution `{FIRST}`, and its second
`{SECOND}`.

{WITNESSES}

```console
$ python -m proofs           # write this page, the gallery, the walls and proofs/derivation.tex
$ python -m proofs --check   # write nothing; exit with 1 if one is out of date
$ python -m proofs --full    # print both tables with all six rows: a few minutes
```"""


@cache
def computed(entry: Callable[[], Claim]) -> Claim:
    """An entry's claim, worked out once. The tables take their quick form."""
    return entry()


def _wrapped(paragraph: str) -> str:
    if paragraph.startswith("|"):
        return paragraph
    # A line must not start inside a formula, where a sign or a number would be read as a list.
    whole = re.sub(r"`[^`]*`| [=+−≤≥≈] | \d+\.", lambda code: code[0].replace(" ", "\0"), paragraph)
    return textwrap.fill(whole, 110, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def sections(shown: Iterable[Claim]) -> str:
    """The claims with their evidence, as Markdown."""
    paragraphs = []
    for claim in shown:
        repair = f" {claim.correction.text}" if claim.correction and claim.verdict == CORRECTED else ""
        paragraphs += [
            f"## {claim.title}",
            f"> {claim.statement} ({claim.where})",
            *map(_wrapped, [f"**{claim.verdict.capitalize()}.**{repair}", *claim.evidence]),
        ]
    return "\n\n".join(paragraphs)


def generated() -> dict[str, str]:
    """The text of each generated file, by its path in the repository."""
    claims = [computed(entry) for entry in ENTRIES]
    summary = table(
        ["statement", "where", "verdict"],
        [(f"[{c.title}](#{c.title.lower().replace(' ', '-')})", c.where, c.verdict) for c in claims],
    )
    return {
        "docs/paper.md": "\n\n".join([_INTRODUCTION, summary, sections(claims)]) + "\n",
        "docs/gallery.md": gallery.gallery(),
        "docs/walls.md": gallery.walls(),
        "proofs/derivation.tex": qnlsym.latex("gute-li", solution=SECOND).document,
    }
