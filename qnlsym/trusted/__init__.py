"""What a proof rests on. Nothing here searches, and only this package says ``proved`` for a class of kernels.

Read it in this order:

1. ``densities``: each weight of a scheme as ∫ φ(s) γ(s) ds, with φ given on polyhedra.
2. ``sums``: the sums in φ, carried out by Faulhaber's formula.
3. ``irrational_factors`` and ``vertices``: a factor such as cos(πi/r) is replaced by the ends of its range.
4. ``goals``: the identities and inequalities in φ that each property comes to.
5. ``slices`` and ``checker``: the cases cover each goal, and each has a Handelman certificate.
6. ``certificate``: a property is proved when all its parts are.

Outside this package a proof rests on:

- the parser (``qnlsym.model.scheme_file`` and ``qnlsym.formula``), which turns the file into terms;
- ``qnlsym.model.scheme`` and ``time_method``, for the parts of each property and the step (1 − θ)·λ;
- ``qnlsym.exact``: Fourier–Motzkin elimination, the cases of min, max and abs, root isolation, and enclosures;
- FLINT's exact and ball arithmetic, and SymPy's algebra.

It does not rest on the search, on the reading of a certificate file, on the exact rows, or on any analysis.
"""
