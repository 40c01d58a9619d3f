"""From a recording to windows, through a model, and back."""
