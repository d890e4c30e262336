"""From measured bits to the decoder that a strategy would choose for them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from qiskit.primitives import BitArray

from .._arguments import shown
from .._limits import CALIBRATED_BITS, MIN_CALIBRATION_SHOTS
from ..exceptions import QSDTypeError, QSDValueError
from ..strategies import BaseStrategy, CrossQSD
from ..synthesis import Decoder
from .apparatus import Apparatus
from .classical import Tally, errors_of


class DecoderFit:
    """The best decoder for the bits that an apparatus gave, a row of shots for each state."""

    def __init__(
        self, apparatus: Apparatus, bits: BitArray, strategy: BaseStrategy, level: float
    ) -> None:
        self._strategy = strategy
        self._base = _widened(apparatus.lowered.decoder)
        symbols, size = self._base._classes(bits.array), len(self._base._rows)
        counts = np.array([np.bincount(row, minlength=size) for row in symbols])
        self._seen = counts.any(axis=0)
        self._tally = Tally(counts[:, self._seen], apparatus.solution.ensemble, strategy, level)
        self._table = self._tally.best_table()

    @property
    def answers(self) -> bool:
        """Whether the decoder is ever conclusive."""
        return self._tally.answers(self._table)

    @cached_property
    def attainable(self) -> float | None:
        """The least bound that can be kept, if CrossQSD's own cannot."""
        if self.answers or not isinstance(self._strategy, CrossQSD):
            return None
        return self._tally.attainable(self._strategy)

    @property
    def merit(self) -> tuple[bool, float]:
        """Larger for a better circuit: by the strategy's objective, or by how near it comes."""
        if not self.answers:
            return False, -(self.attainable or 1)
        return True, self._tally.value(self._table)

    def excess(self, bounds: np.ndarray, headroom: float) -> np.ndarray:
        """By how much the errors of the uncalibrated decoder pass CrossQSD's bounds.

        The bounds are first lowered by `headroom` times their allowances for shot noise.
        """
        joint = self._tally.joint @ self._base._rows[self._seen]
        return errors_of(joint) - bounds + headroom * self._tally.allowances(bounds, joint)

    @property
    def decoder(self) -> Decoder:
        """Values that were never seen are inconclusive or, where nothing is, read as before."""
        rows = self._base._rows.copy()
        if self._strategy.inconclusive:
            rows[:] = np.eye(rows.shape[1])[-1]
        rows[self._seen] = self._table
        return _like(self._base, rows, self._base._core_bits)


def halves(bits: BitArray) -> tuple[BitArray, BitArray]:
    """The shots that choose a decoder and those that judge it; in turns, against drift."""
    check_shots(bits.num_shots)
    choosing, judging = (BitArray(bits.array[:, start::2], bits.num_bits) for start in (0, 1))
    return choosing, judging


def check_shots(shots: int) -> None:
    """Raise if the shots are too few to calibrate with."""
    if shots < MIN_CALIBRATION_SHOTS:
        raise QSDValueError(
            f"shots is {shots}, too few to calibrate with; give at least {MIN_CALIBRATION_SHOTS}"
        )


def check_strategy(strategy: Any) -> None:
    """Raise unless this is a strategy."""
    if not isinstance(strategy, BaseStrategy):
        raise QSDTypeError(f"strategy is {shown(strategy)}; give one such as CrossQSD(0.05, 0.05)")


def _widened(decoder: Decoder) -> Decoder:
    """The same decoder with its lowest flags in the table: with noise they are worth reading."""
    core = max(decoder._core_bits, min(decoder.num_bits, CALIBRATED_BITS))
    rows = decoder._rows[np.minimum(np.arange(2**core + 1), len(decoder._rows) - 1)]
    return _like(decoder, rows, core)


def _like(decoder: Decoder, rows: np.ndarray, core: int) -> Decoder:
    return Decoder(rows[: 2**core], decoder.labels, num_bits=decoder.num_bits, flagged=rows[-1])
