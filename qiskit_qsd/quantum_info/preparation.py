"""The state that a preparation circuit makes."""

from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from .state import State


def prepared_state(circuit: QuantumCircuit, name: str) -> State:
    """The state that `circuit` makes from |0...0>."""
    ket = Statevector(circuit).data
    return State.from_columns(ket[:, None], (len(ket),))
