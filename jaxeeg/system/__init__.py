"""The machine: safe writing, progress bars, processes and clusters."""
