"""Optimisation models: arrays in, solutions out."""

from typing import TYPE_CHECKING

from instances.lazy import exports

if TYPE_CHECKING:
    from lp_models.flow import game_graph
    from lp_models.highs import export_models

__all__ = ["export_models", "game_graph"]

__getattr__ = exports(
    __name__,
    {
        "flow": "game_graph",
        "highs": "export_models",
    },
)
