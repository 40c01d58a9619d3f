"""The experiments of each paper. docs/papers.md says how each `cpu` budget is thinned."""
