"""Results as text, JSON, LaTeX and plots."""
