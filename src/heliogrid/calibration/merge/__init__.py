"""Corrects each day's estimate by that day's measurements at stations."""
