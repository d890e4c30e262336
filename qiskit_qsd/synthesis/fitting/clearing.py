"""The task of leaving some qubits in |0>."""

import numpy as np

from .ansatz import Ansatz
from .descent import Residuals
from .task import Descender, Fit, Task, gates_for


class Clearing(Task, Residuals):
    """Clear the lowest `num_flags` qubits on all `inputs`. What the others hold is free."""

    def __init__(self, inputs: np.ndarray, num_flags: int, allowed: float) -> None:
        self.inputs, self.allowed = inputs, allowed
        self._raised = np.flatnonzero(np.arange(len(inputs)) % 2**num_flags)
        self.expected_gates = gates_for(2 * len(self._raised) * inputs.shape[1], num_flags)

    def values(self, outputs: np.ndarray) -> np.ndarray:
        """The amplitudes with a raised flag."""
        raised = outputs.take(self._raised, axis=-2)
        return raised.reshape(*outputs.shape[:-2], -1).view(float)

    def attempt(self, ansatz: Ansatz, rotations: np.ndarray, descend: Descender) -> Fit:
        """One descent; its error is the amplitude that is lost."""
        end = descend(rotations, self)
        return Fit(ansatz, end.rotations, end.outputs, float(np.sqrt(end.cost)))
