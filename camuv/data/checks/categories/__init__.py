"""Text as variables: levels with an order become numbers, and the others join the context."""

from camuv.data.checks.categories.ordered import Categories, Levels, Orders

__all__ = ["Categories", "Levels", "Orders"]
