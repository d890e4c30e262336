"""Move a support along its chain onto the top qubits, clearing the lower ones as it goes."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from .._limits import MAX_FIT_QUBITS, MAX_SEQUENTIAL_BOND, MAX_TWO_QUBIT_GATES, PEELING_SHARE
from ..exceptions import QSDValueError
from ..quantum_info.kets import DenseKets, Kets
from ..quantum_info.levels import qubits_for
from .fitting.clearing import Clearing
from .fitting.device import Edges, is_sparse
from .fitting.search import Search
from .gates import Gates, placed
from .goal import Goal
from .multiplexers import disentangling_cost, disentangling_gates
from .routing import on_a_line

# Steps on this many qubits take milliseconds to fit, so a chain of any length fits them all.
_ALWAYS_FITTED = 3


def peeled(goal: Goal, search: Search, edges: Callable[[int], Edges]) -> Goal:
    """The goal with its support on `core_size` qubits; `edges` connects a window's qubits."""
    size, count = goal.core_size, len(goal.qubits)
    if size >= count:
        return goal
    tensors = _thin_chain(goal)
    windows = _windows(tensors, size)
    _check_cost(tensors, windows)
    allowed = PEELING_SHARE * goal.request.tolerance / np.sqrt(count)
    gates: Gates = []
    frame = np.ones((1, 1))  # how the bond lies in the window's qubits
    for top, (tensor, (width, keep)) in enumerate(zip(tensors, windows, strict=True), start=1):
        frame = np.einsum("ya,asb->syb", frame, tensor).reshape(2**width, -1)
        if keep < width:
            step, frame = _clear(frame, keep, search, edges(width), allowed)
            gates += placed(step, goal.qubits[top - width : top])
            frame = scipy.linalg.polar(frame)[0]
    return goal.moved(gates, DenseKets(frame), goal.qubits[count - size :])


def peeling_estimates(goal: Goal) -> tuple[int, int]:
    """About how many two-qubit gates `peeled` takes on a line, and with all qubits connected."""
    tensors = _thin_chain(goal)
    fitted = exact = 0
    for tensor, (width, keep) in zip(tensors, _windows(tensors, goal.core_size), strict=True):
        cost = disentangling_cost(tensor.shape[2], width, keep)
        fitted += cost * (width <= _ALWAYS_FITTED + 1)
        exact += cost * (width > _ALWAYS_FITTED + 1)
    # A fit takes half the gates of the exact route, and routing doubles them.
    return fitted // 2 + 2 * exact, fitted // 2 + exact


def _thin_chain(goal: Goal) -> list[np.ndarray]:
    """Isometric tensors with the smallest bonds that the tolerance allows."""
    support, slack = goal.povm.support, PEELING_SHARE * goal.request.tolerance
    if isinstance(support, DenseKets):
        _check_sample(support, slack)
    tensors = support.chain(MAX_SEQUENTIAL_BOND)
    allowance = slack**2
    for site in reversed(range(1, len(tensors))):
        tensor = tensors[site]
        left, values, right = np.linalg.svd(tensor.reshape(len(tensor), -1), full_matrices=False)
        tails = np.cumsum(values[::-1] ** 2)[::-1]
        bond = max(1, int(np.count_nonzero(tails > allowance / site)))
        allowance -= float(tails[bond:].max(initial=0))
        tensors[site] = right[:bond].reshape(bond, 2, -1)
        tensors[site - 1] = tensors[site - 1] @ (left[:, :bond] * values[:bond])
    for site in range(len(tensors) - 1):
        basis, rest = np.linalg.qr(tensors[site].reshape(-1, tensors[site].shape[2]))
        tensors[site] = basis.reshape(-1, 2, basis.shape[1])
        tensors[site + 1] = np.tensordot(rest, tensors[site + 1], 1)
    last = tensors[-1]
    tensors[-1] = scipy.linalg.polar(last.reshape(-1, last.shape[2]))[0].reshape(last.shape)
    return tensors


def _check_sample(support: Kets, slack: float) -> None:
    """Refuse at once if a sample of the middle cut, whose rank bounds the bond, is too large."""
    cut = support.dense().reshape(-1, 2 ** (support.num_qubits // 2), support.count)
    shuffle = np.random.default_rng(0).permutation
    high, low = (shuffle(size)[: 2 * MAX_SEQUENTIAL_BOND] for size in cut.shape[:2])
    sample = cut[np.ix_(high, low)].swapaxes(0, 1).reshape(len(low), -1)
    bond = np.count_nonzero(scipy.linalg.svdvals(sample) > slack)
    if bond > MAX_SEQUENTIAL_BOND:
        raise QSDValueError(
            f"the states are too entangled for 'sequential': their bond dimension reaches {bond}, "
            f"past the limit of {MAX_SEQUENTIAL_BOND}; up to about 15 qubits, use 'compress'"
        )


def _windows(tensors: list[np.ndarray], size: int) -> list[tuple[int, int]]:
    """For each site, the qubits in the window once it joins, and how many of them stay."""
    windows, keep = [], 0
    for site, tensor in enumerate(tensors, start=1):
        width = keep + 1
        keep = max(qubits_for(tensor.shape[2]), size - (len(tensors) - site))
        windows.append((width, keep))
    return windows


def _check_cost(tensors: list[np.ndarray], windows: list[tuple[int, int]]) -> None:
    bonds = [tensor.shape[2] for tensor in tensors]
    cost = sum(disentangling_cost(bond, *w) for bond, w in zip(bonds, windows, strict=True))
    if cost > MAX_TWO_QUBIT_GATES:
        raise QSDValueError(
            f"'sequential' would take about {cost} two-qubit gates at bond dimension {max(bonds)}, "
            f"past the limit of {MAX_TWO_QUBIT_GATES}; use fewer states or qubits, or a larger "
            "tolerance"
        )


def _clear(
    columns: np.ndarray, keep: int, search: Search, edges: Edges, allowed: float
) -> tuple[Gates, np.ndarray]:
    """Gates that clear all but the top `keep` qubits of the columns, and what those then hold."""
    width, count = qubits_for(len(columns)), columns.shape[1]
    flags = width - keep
    sparse = is_sparse(edges, width)
    if width <= _ALWAYS_FITTED or (width <= MAX_FIT_QUBITS and search.has_work_left()):
        ceiling = disentangling_cost(count, width, keep) * (2 if sparse else 1)
        task = Clearing(columns, flags, allowed)
        if fit := search.repeated(task, edges, ceiling, (width, keep, count)):
            return fit.gates(), fit.outputs[:: 2**flags]
    flags_on_top = columns.reshape(2**keep, 2**flags, count).swapaxes(0, 1).reshape(-1, count)
    gates, frame = disentangling_gates(flags_on_top, [*range(flags, width), *range(flags)], keep)
    return on_a_line(gates, width) if sparse else gates, frame
