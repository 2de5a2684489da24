"""Runs a model over labelled, chunked arrays."""
