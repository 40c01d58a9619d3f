"""The ART paper's evaluations, for any cleaner."""
