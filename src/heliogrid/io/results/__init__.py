"""Reads heliogrid's own results back, from memory or from disk."""
