"""The named studies: `experiments/catalog.py` lists them."""
