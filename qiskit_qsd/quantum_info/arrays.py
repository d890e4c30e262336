"""Arrays from whatever holds numbers, and how precisely they were given."""

from typing import Any

import numpy as np
import scipy.sparse

from .._arguments import shown
from .._limits import (
    EIGENVALUE_DUST,
    LARGEST_REPAIR,
    MAX_KET_QUBITS,
    MAX_MATRIX_QUBITS,
    SILENT_REPAIR,
    SILENT_REPAIR_SINGLE,
)
from ..exceptions import QSDTypeError, QSDValueError, warn


def as_array(value: Any, name: str) -> tuple[np.ndarray, float]:
    """A copy of `value` in double precision, and the largest repair that is its rounding error."""
    _check_size(getattr(value, "shape", ()), name)
    if scipy.sparse.issparse(value):
        value = value.toarray()
    elif hasattr(value, "full") and hasattr(value, "isket"):  # QuTiP
        value = value.full().conj() if value.isbra else value.full()
    elif hasattr(value, "__next__"):
        value = list(value)
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biufcO":
            raise TypeError("its entries are not numbers")
        _check_size(given.shape, name)
        array = np.array(given, dtype=float if given.dtype.kind in "biuf" else complex)
    except QSDValueError:
        raise
    except (TypeError, ValueError) as error:
        raise QSDTypeError(
            f"{name} is {shown(value)}, which is no array of numbers ({error}); give numbers only"
        ) from error
    if not np.isfinite(array.sum()):
        raise QSDValueError(f"{name} contains NaN or infinity; give finite numbers")
    single = given.dtype.kind in "fc" and np.finfo(given.dtype).eps > np.finfo(float).eps
    return array, SILENT_REPAIR_SINGLE if single else SILENT_REPAIR


def rounding_unit(array: np.ndarray) -> float:
    """10**-p if all entries are decimals of p digits, as typed from a paper; otherwise 0."""
    for digits in range(3, 9):
        scaled = array * 10.0**digits
        if np.abs(scaled - np.round(scaled)).max(initial=0) < 1e-6:
            return 10.0**-digits
    return 0.0


def judge_repair(
    defect: float, silent: float, finding: str, repair: str, way_out: str, scale: float = 1
) -> None:
    """Let floating-point error pass, warn of rounding, and refuse anything larger.

    `scale` widens the bound for a defect that gathers the rounding of many numbers.
    """
    if defect > LARGEST_REPAIR * max(scale, 1):
        raise QSDValueError(f"{finding}; {way_out}")
    if defect > silent:
        warn(f"{finding}; {repair}")


def positive_spectrum(
    matrix: np.ndarray, silent: float, name: str
) -> tuple[np.ndarray, np.ndarray, float]:
    """The spectrum of a matrix that is positive up to rounding, and the size of its dust.

    Rounding lifts zero eigenvalues, which would turn a pure state into a mixed one and give an
    effect a rank that costs ancillas. Those that the input's precision cannot tell from zero
    are set to zero.
    """
    scale = np.sqrt(len(matrix) / 16)
    skew = float(np.abs(matrix - matrix.conj().T).max())
    judge_repair(
        skew,
        silent,
        f"{name} is not Hermitian: it differs from its adjoint by {skew:.3g}",
        "its Hermitian part is used",
        "check its entries",
    )
    matrix = (matrix + matrix.conj().T) / 2
    values, vectors = np.linalg.eigh(matrix)
    judge_repair(
        -values[0],
        silent,
        f"{name} is not positive: it has the eigenvalue {values[0]:.3g}",
        "that is set to zero",
        "give a positive semidefinite matrix",
        scale,
    )
    # Noise that pushed one eigenvalue below zero has pushed others about as far above it.
    dust = max(EIGENVALUE_DUST, silent / 10 if silent > SILENT_REPAIR else 0)
    lifted = values <= max(dust, min(-3 * values[0], silent))
    unit = rounding_unit(matrix)
    for count in range(np.count_nonzero(values < unit * np.sqrt(len(matrix))), 0, -1):
        part = (vectors[:, :count] * values[:count]) @ vectors[:, :count].conj().T
        if max(np.abs(part.real).max(), np.abs(part.imag).max()) < 0.99 * unit:
            if values[count - 1] > silent:
                warn(
                    f"{name} has eigenvalues up to {values[count - 1]:.3g}, which rounding to "
                    f"{unit:g} explains; it is taken to have rank {len(values) - count}. If they "
                    "are meant, give more digits"
                )
            lifted[:count] = True
            break
    return np.where(lifted, 0, values), vectors, dust


def _check_size(shape: Any, name: str) -> None:
    sides = [side for side in shape if side > 1]
    kind, limit = ("matrix", MAX_MATRIX_QUBITS) if len(sides) > 1 else ("ket", MAX_KET_QUBITS)
    if max(sides, default=1) > 2**limit:
        raise QSDValueError(
            f"{name} has shape {tuple(shape)}, past the limit of {limit} qubits for a {kind}; give "
            "wide states as kets, label strings, preparation circuits or `copies`"
        )
