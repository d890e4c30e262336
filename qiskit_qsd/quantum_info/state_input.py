"""States as people have them, coerced at the door."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, StabilizerState, Statevector

from .._arguments import shown
from ..exceptions import QSDTypeError, QSDValueError
from .arrays import as_array, judge_repair, positive_spectrum
from .preparation import prepared_state
from .state import State

_LABEL_KETS = {name: Statevector.from_label(name).data.reshape(1, 2, 1) for name in "01+-rl"}


def listed(items: Any, what: str) -> tuple[list[Any], list[Any] | None]:
    """The states or effects in a collection, and their labels if it is a mapping."""
    if isinstance(items, Mapping):
        return list(items.values()), list(items)
    if isinstance(items, np.matrix) or hasattr(items, "free_symbols"):
        items = np.asarray(items)
    lone = str | Statevector | DensityMatrix | QuantumCircuit | StabilizerState | set | frozenset
    if isinstance(items, lone) or not isinstance(items, Iterable):
        raise QSDTypeError(f"{what} is {shown(items)}; give a list of {what}, or a dict by label")
    return list(items), None


def as_state(value: Any, name: str) -> State:
    """The state that `value` describes; `name` stands for it in messages."""
    if isinstance(value, State):
        return value
    if isinstance(value, str):
        return _from_label(value, name)
    if isinstance(value, StabilizerState):
        value = value.clifford.to_circuit()
    if isinstance(value, QuantumCircuit):
        return prepared_state(value, name)
    if isinstance(value, Statevector | DensityMatrix | Operator):
        value = value.data
    array, silent = as_array(value, name)
    if array.size > 1 and (array.ndim == 1 or (array.ndim == 2 and 1 in array.shape)):
        return _from_ket(array.reshape(-1, 1), silent, name)
    if array.size > 1 and array.ndim == 2 and array.shape[0] == array.shape[1]:
        return _from_density_matrix(array, silent, name)
    raise QSDValueError(
        f"{name} has shape {array.shape}; give a ket or a square density matrix of dimension 2 "
        "or more, and a lone state inside a list"
    )


def _from_label(label: str, name: str) -> State:
    if not label or not set(label) <= set(_LABEL_KETS):
        raise QSDValueError(f"{name} is {shown(label)}; a label string is made of 0 1 + - r l")
    return State.from_chain([_LABEL_KETS[letter] for letter in reversed(label)])


def _from_ket(ket: np.ndarray, silent: float, name: str) -> State:
    norm = float(np.sqrt(np.vdot(ket, ket).real))
    if norm == 0:
        raise QSDValueError(f"{name} is the zero vector; give a ket of norm 1")
    finding = f"{name} has norm {norm:.6g}"
    judge_repair(abs(norm - 1), silent, finding, "it is normalised", "divide it by its norm")
    ket *= 1 / norm
    return State.from_columns(ket, (len(ket),))


def _from_density_matrix(matrix: np.ndarray, silent: float, name: str) -> State:
    trace = float(np.trace(matrix).real)
    finding = f"{name} has trace {trace:.6g}"
    scale = np.sqrt(len(matrix) / 16)
    judge_repair(
        abs(trace - 1), silent, finding, "it is normalised", "divide it by its trace", scale
    )
    values, vectors, dust = positive_spectrum(matrix, silent, name)
    return State.from_spectrum(values, vectors, (len(matrix),), dust)
