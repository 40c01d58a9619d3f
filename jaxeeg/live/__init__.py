"""Cleaning a signal while it is being recorded."""
