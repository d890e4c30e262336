"""`auto`: the verified circuit with the fewest two-qubit gates within the allowed ancillas."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from qiskit import QuantumCircuit

from ...exceptions import QSDError, QSDValueError
from ...quantum_info.levels import qubits_for
from .._limits import MAX_FIT_QUBITS
from ..gates import count_two_qubit_gates
from ..goal import allowed_goals
from ..idle import without_idle_qubits
from ..request import Request
from ..routing import routed_count
from ..verification import verify
from .compress import compress
from .fit import fit
from .isometry import isometry
from .naimark import naimark
from .sequential import sequential

_LOGGER = logging.getLogger(__name__)
# Up to this width a fit tries all that `sequential` would, with more freedom.
_FIT_ALONE = 4

_Method = Callable[[Request], QuantumCircuit]


def auto(request: Request) -> QuantumCircuit:
    """Build the circuits of the methods that stand a chance, and take the best that is right."""
    if request.measurement.keep_state or request.max_two_qubit_gates is not None:
        return _named(
            *(("naimark", naimark) if request.measurement.keep_state else ("fit", fit)), request
        )
    fewest = min(goal.min_ancillas for goal in allowed_goals(request))
    circuits: list[QuantumCircuit] = []
    reasons: list[str] = []
    for variant in _variants(request, fewest):
        for name, method in _methods(variant, circuits):
            try:
                circuits.append(_named(name, method, variant))
            except QSDError as error:
                _LOGGER.debug("%s gave no circuit: %s", name, error)
                reasons.append(str(error))
    if len(circuits) > 1:
        circuits.sort(key=lambda c: (routed_count(c, request.target), c.num_qubits))
    for circuit in circuits:
        missed = verify(circuit, request.measurement, request.povm._reduced).error
        if missed <= request.tolerance:
            return circuit
        reasons.append(f"{circuit.metadata['method']!r} is off by {missed:.3g}")
    raise QSDValueError(
        f"no method gives this measurement within the tolerance of {request.tolerance:g}: "
        + "; ".join(dict.fromkeys(reasons))
    )


def _named(name: str, method: _Method, request: Request) -> QuantumCircuit:
    circuit = method(request)
    circuit.metadata["method"] = name
    return circuit


def _variants(request: Request, fewest: int) -> Iterator[Request]:
    """The request with the fewest ancillas, and with more if they open another route."""
    lean = replace(request, max_ancillas=fewest)
    yield lean
    routes = [[(goal.closed, goal.core_size) for goal in allowed_goals(r)] for r in (lean, request)]
    if routes[0] != routes[1]:
        yield request


def _methods(request: Request, found: list[QuantumCircuit]) -> Iterator[tuple[str, _Method]]:
    """The methods worth running, given the circuits found so far. Earlier ones win ties."""

    def shortest() -> float:
        return min(map(count_two_qubit_gates, found), default=float("inf"))

    goal = without_idle_qubits(allowed_goals(request)[0])
    active = len(goal.qubits)
    if active > max(_FIT_ALONE, goal.core_size):
        yield "sequential", sequential
    if active <= MAX_FIT_QUBITS and request.optimization_level:
        yield "fit", fit
    # The dense methods take at least these counts on states without special structure.
    if shortest() > (2**active - 2**goal.core_size) // 2:
        yield "compress", compress
    width = qubits_for(sum(request.povm.ranks))
    if shortest() > 4**width // 4 or (width <= _FIT_ALONE and shortest()):
        yield "csd", partial(isometry, scheme="csd")
