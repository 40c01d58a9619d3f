"""The experiments of each paper. docs/results/papers.md says how each `cpu` budget is thinned."""
