"""The ART paper's evaluations, for any cleaner.

Each module's `evaluate(cleaners, people)` returns tables by name and HTML figures.
"""
