"""Exact arithmetic: rigorous enclosures, signs, integer polyhedra and bounded SymPy calls."""
