"""The model contract, its loader, and the shipped model. docs/models.md describes the format."""

from ._contract import RATINGS, ModelError, ModelInfo
from ._loader import PRIOR_PATH, Model

__all__ = ["PRIOR_PATH", "RATINGS", "Model", "ModelError", "ModelInfo"]
