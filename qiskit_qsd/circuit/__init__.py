"""The measurement instruction."""

from .measurement import QSDMeasurement

__all__ = ["QSDMeasurement"]
