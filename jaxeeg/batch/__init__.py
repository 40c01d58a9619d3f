"""Cleaning many files with one command: plans, workers, records for resuming, and one table."""
