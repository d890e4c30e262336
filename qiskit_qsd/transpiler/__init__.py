"""Lowering of measurements, and the entry points through which Qiskit finds it."""

from .feed_forward import append_synthesis
from .lowering import LowerQSDMeasurements

__all__ = ["LowerQSDMeasurements", "append_synthesis"]
