"""Sampling, decoding, experiments and calibration."""

from .calibration import Calibration
from .decoding import decode
from .design import design_for_backend
from .experiment import run_experiment
from .outcome_array import OutcomeArray
from .report import ExperimentReport
from .sampler import QSDSampler

__all__ = [
    "Calibration",
    "ExperimentReport",
    "OutcomeArray",
    "QSDSampler",
    "decode",
    "design_for_backend",
    "run_experiment",
]
