"""Sampling, decoding, experiments and calibration."""

from .decoding import decode
from .outcome_array import OutcomeArray
from .sampler import QSDSampler

__all__ = ["OutcomeArray", "QSDSampler", "decode"]
