"""Summaries of finished radiation maps."""
