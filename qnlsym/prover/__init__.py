"""Proofs for every r and every kernel of a class.

A proof trusts ``ring``, ``opaque``, ``pieces``, ``sums``, ``corners``, ``goals``, ``slices`` and ``checker``.
The rest searches.
"""
