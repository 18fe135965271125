"""Benchmarks and studies. `python -m benchmarks` runs them."""
