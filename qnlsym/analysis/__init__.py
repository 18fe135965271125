"""Analyses of the model. Each returns evidence and none prints."""
