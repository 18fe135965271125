"""What a proof rests on. Nothing here searches, and only this package says ``proved`` for every r.

Read it in this order:

1. ``statement``: the kernels, horizons, grids and rows of which a proof speaks.
2. ``densities``: each weight of a scheme as ∫ φ(s) γ(s) ds, with φ given on polyhedra.
3. ``sums``: the sums in φ, carried out by Faulhaber's formula.
4. ``term_signs``, ``irrational_factors`` and ``vertices``: a factor such as cos(πi/r) is replaced by its range.
5. ``divisors``: a row that is divided by its own moment is multiplied through.
6. ``goal`` and ``goals``: the identities and inequalities in φ that each property comes to. ``series`` expands in h.
7. ``slices`` and ``checker``: the cases cover each goal, and each has a Handelman certificate.
8. ``certificate``: a property is proved when all its parts are.
9. ``error_bound``: the bound on the error that some further parts give.

Outside this package a proof rests on:

- the parser (``qnlsym.model.scheme_file`` and ``qnlsym.formula``), which turns the file into terms;
- ``qnlsym.model.scheme`` and ``time_method``, for the parts of each property and the step (1 − θ)·λ;
- ``qnlsym.exact``: Fourier–Motzkin elimination, the cases of min, max and abs, root isolation, and enclosures;
- FLINT's exact and ball arithmetic, and SymPy's algebra.

It does not rest on the search, on the reading of a certificate file, on the exact rows, or on any analysis. The one
exception is a statement at a single r, whose parts may be decided from the exact rows: see ``prover.fixed_horizon``.
"""
