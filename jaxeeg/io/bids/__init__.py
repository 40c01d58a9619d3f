"""The sidecars of BIDS: where they lie, and how their tables are read and written."""
