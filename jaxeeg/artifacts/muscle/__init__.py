"""Muscle activity."""
