"""Baselines of schemes, and what changed between two of them."""
