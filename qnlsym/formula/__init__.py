"""The formula language: text to syntax trees, and trees to SymPy. Nothing is evaluated as Python."""
