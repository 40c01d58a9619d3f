"""The subcommands of `python -m experiments`."""
