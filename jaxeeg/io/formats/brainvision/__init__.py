"""BrainVision: a header, a marker file and the samples."""
