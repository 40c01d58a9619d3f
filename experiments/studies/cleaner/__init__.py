"""The default cleaner's benchmark."""
