"""From a POVM to a verified circuit and its decoder."""

from .decoder import Decoder

__all__ = ["Decoder"]
