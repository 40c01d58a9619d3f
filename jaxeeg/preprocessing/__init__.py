"""The steps after the removal of artifacts, as a thin layer over MNE."""
