"""The noise between sender and receiver."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Kraus

from .._arguments import check_integer, check_real, shown
from .._limits import EIGENVALUE_DUST, MAX_MIXED_COPIES_QUBITS
from ..exceptions import QSDTypeError, QSDValueError
from .archive import Record
from .arrays import as_array, judge_repair
from .levels import qubits_for
from .state import State
from .stored import frozen


@dataclass(frozen=True, eq=False, repr=False)
class Noise:
    """A channel that acts independently on each of `copies` equal parts of the register.

    `channel` is a depolarizing level, or a stack of Kraus operators.
    """

    channel: float | np.ndarray
    copies: int = 1

    @property
    def level(self) -> float | None:
        """λ, if the noise depolarizes the whole register."""
        whole = isinstance(self.channel, float) and (self.copies == 1 or self.channel == 0)
        return float(self.channel) if whole else None

    def check_fits(self, dimension: int) -> None:
        """Raise unless the noise can be applied to states of this true dimension."""
        if self.level is not None:
            return
        if self.copies > 1 and qubits_for(dimension) > MAX_MIXED_COPIES_QUBITS:
            raise QSDValueError(
                f"independent noise on each of {self.copies} copies gives states of full rank on "
                f"{qubits_for(dimension)} qubits, past the limit of {MAX_MIXED_COPIES_QUBITS}; use "
                "fewer copies, or depolarize the whole register with "
                "`with_noise(None).copies(n).with_noise(level)`"
            )
        if isinstance(self.channel, float):
            part = round(dimension ** (1 / self.copies))
        else:
            part = self.channel.shape[1]
        if part**self.copies != dimension:
            raise QSDValueError(
                f"the noise channel acts on dimension {part**self.copies}, but the states have "
                f"dimension {shown(dimension)}; give a channel on the whole register"
            )

    def apply(self, state: State) -> State:
        """The state after the noise, computed densely."""
        matrix = state.matrix()
        part = round(len(matrix) ** (1 / self.copies))
        for copy in range(self.copies):
            shape = (part**copy, part, part ** (self.copies - copy - 1))
            # The part's two indices come last, where the channel acts as on a stack of matrices.
            stack = matrix.reshape(shape * 2).transpose(0, 2, 3, 5, 1, 4)
            if isinstance(self.channel, float):
                uniform = np.einsum("...ii", stack)[..., None, None] * np.eye(part) / part
                stack = (1 - self.channel) * stack + self.channel * uniform
            else:
                stack = sum(kraus @ stack @ kraus.conj().T for kraus in self.channel)
            matrix = stack.transpose(0, 4, 1, 2, 5, 3).reshape(matrix.shape)
        return State.from_matrix(matrix, state.levels)

    def to_record(self) -> Record:
        """The stored form."""
        return {"channel": self.channel, "copies": self.copies}

    @classmethod
    def from_record(cls, record: Record) -> Noise:
        """The inverse of `to_record`."""
        channel = record["channel"]
        as_noise(list(channel) if isinstance(channel, np.ndarray) else channel)
        return cls(channel, check_integer("copies", record["copies"], 1, MAX_MIXED_COPIES_QUBITS))

    def __repr__(self) -> str:
        name = repr(self.channel) if isinstance(self.channel, float) else "<channel>"
        return name if self.copies == 1 else f"<{name.strip('<>')} on each of {self.copies} copies>"


def as_noise(value: Any) -> Noise | None:
    """The noise that a depolarizing level or a Qiskit channel describes."""
    if value is None or isinstance(value, Noise):
        return value
    if isinstance(value, numbers.Number | str) or getattr(value, "shape", None) == ():
        return Noise(check_real("noise", value, 0, 1))
    try:
        operators = Kraus(value).data
    except (QiskitError, TypeError, ValueError, AttributeError) as error:
        raise QSDTypeError(
            f"noise is {shown(value)}; give a depolarizing level or a Qiskit channel"
        ) from error
    if isinstance(operators, tuple):
        raise QSDValueError("the noise is not completely positive; give a physical channel")
    kraus, silent = as_array(operators, "the noise channel")
    if kraus.shape[1] != kraus.shape[2]:
        raise QSDValueError(
            f"the noise channel maps dimension {kraus.shape[2]} to {kraus.shape[1]}; give one that "
            "keeps the dimension, or apply it to the states yourself"
        )
    stacked = kraus.reshape(-1, kraus.shape[2])
    defect = float(np.abs(stacked.conj().T @ stacked - np.eye(kraus.shape[2])).max())
    judge_repair(
        defect,
        silent,
        f"the noise channel is not trace-preserving: Σ K†K is off the identity by {defect:.3g}",
        "it is rescaled",
        "add the missing Kraus operators",
    )
    if defect > EIGENVALUE_DUST:
        left, _, right = np.linalg.svd(stacked, full_matrices=False)
        kraus = (left @ right).reshape(kraus.shape)
    return Noise(frozen(kraus))
