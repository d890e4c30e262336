"""States, ensembles, their support, and POVMs."""

from .ensemble import StateEnsemble
from .povm import POVM

__all__ = ["POVM", "StateEnsemble"]
