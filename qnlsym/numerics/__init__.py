"""Floating-point runs of a scheme: its matrix, time stepping and convergence studies."""
