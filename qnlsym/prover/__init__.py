"""Proofs for every r and every kernel of a class.

What a proof trusts is ``ring``, ``pieces``, ``sums``, ``goals``, ``slices`` and ``checker``. The rest searches.
"""
