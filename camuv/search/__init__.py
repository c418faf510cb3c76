"""Strategies for finding the graph."""

from typing import TYPE_CHECKING, Any

from camuv.search.camuv import CamuvSearch
from camuv.search.camuv_x import CamuvXSearch
from camuv.search.order import OrderSearch

if TYPE_CHECKING:
    from camuv.search.auto import AutoSearch

__all__ = ["AutoSearch", "CamuvSearch", "CamuvXSearch", "OrderSearch"]


def __getattr__(name: str) -> Any:
    if name != "AutoSearch":
        raise AttributeError(f"module 'camuv.search' has no attribute {name!r}")
    # On first use, since it loads numba.
    from camuv.search.auto import AutoSearch

    return AutoSearch
