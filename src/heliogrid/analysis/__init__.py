"""Summaries of finished maps, and the inspection of inputs."""
