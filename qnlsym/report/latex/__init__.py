"""A scheme's derivation as LaTeX: typesetting in this package, and what is said in ``sections``."""
