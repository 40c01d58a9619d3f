"""Results as numbers, and their forms as JSON, CSV, Markdown, LaTeX and HTML."""
