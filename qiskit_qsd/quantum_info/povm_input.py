"""Effects as people have them, coerced at the door."""

from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix, Operator

from .._limits import EIGENVALUE_DUST
from ..exceptions import QSDValueError
from .arrays import as_array, judge_repair, positive_spectrum
from .kets import DenseKets
from .levels import embedded
from .reduced import ReducedPOVM, completed, outer_products


def as_reduced_povm(effects: list[Any], spare: int) -> ReducedPOVM:
    """The POVM with these effects. Outcome `spare` takes the padding of a qudit."""
    if not effects:
        raise QSDValueError("effects is empty; give at least one effect")
    arrays = [_as_matrix(effect, f"effect {index}") for index, effect in enumerate(effects)]
    dimension = len(arrays[0][0])
    factors = []
    for index, (matrix, silent) in enumerate(arrays):
        if len(matrix) != dimension:
            raise QSDValueError(
                f"effect {index} has dimension {len(matrix)}, but effect 0 has {dimension}; give "
                "effects of one dimension"
            )
        values, vectors, _ = positive_spectrum(matrix, silent, f"effect {index}")
        factors.append(vectors[:, values > 0] * np.sqrt(values[values > 0]))
    defect = np.linalg.norm(outer_products(factors).sum(axis=0) - np.eye(dimension), 2)
    judge_repair(
        float(defect),
        max(silent for _, silent in arrays),
        f"the effects are not complete: their sum is off the identity by {defect:.3g}",
        "they are rescaled",
        "add the missing effect, or rescale them",
        np.sqrt(len(factors) * dimension / 16),
    )
    support = DenseKets(embedded(np.eye(dimension), (dimension,)))
    povm = ReducedPOVM(support, completed(factors), np.eye(len(factors))[spare])
    if not povm.complement:
        povm = ReducedPOVM(support, povm.factors, _commonest_weights(povm.blocks))
    return povm.tightened(EIGENVALUE_DUST)


def _as_matrix(effect: Any, name: str) -> tuple[np.ndarray, float]:
    if isinstance(effect, DensityMatrix | Operator):
        effect = effect.data
    elif hasattr(effect, "to_matrix"):
        effect = effect.to_matrix()
    matrix, silent = as_array(effect, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise QSDValueError(
            f"{name} has shape {matrix.shape}; give a square matrix of dimension 2 or more"
        )
    return matrix, silent


def _commonest_weights(blocks: np.ndarray) -> np.ndarray:
    """The effects' values on the largest subspace where all are multiples of the identity.

    Such a subspace is an eigenspace of every mixture of the effects. If there is none, the weights
    mean nothing, and tightening leaves the support whole.
    """
    mixture = np.tensordot(np.cos(np.arange(1, len(blocks) + 1)), blocks, 1)
    values, vectors = np.linalg.eigh(mixture)
    repeats = np.searchsorted(values, values + EIGENVALUE_DUST) - np.arange(len(values))
    vector = vectors[:, np.argmax(repeats)]
    weights = (blocks @ vector @ vector.conj()).real
    weights[weights < EIGENVALUE_DUST] = 0
    return weights / weights.sum()
