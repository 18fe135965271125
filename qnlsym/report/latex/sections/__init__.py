"""One module for each section of a derivation. Each has a function ``write(page, evidence)``."""
