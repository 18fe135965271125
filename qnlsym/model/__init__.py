"""The immutable model: schemes, kernels, options, and the exact operator they define."""
