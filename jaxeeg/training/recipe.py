"""`Recipe` and `Optimizer` under the name by which existing model files import them."""

from jaxeeg.models.recipes import Optimizer, Recipe

__all__ = ["Optimizer", "Recipe"]
