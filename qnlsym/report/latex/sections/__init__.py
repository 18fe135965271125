"""One module for each section of a derivation. Each has a ``TITLE`` and a function ``write(page, evidence)``."""
