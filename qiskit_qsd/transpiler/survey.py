"""Find the measurements in a circuit, name them, and check what follows them."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass

from qiskit.circuit import (
    BoxOp,
    ControlFlowOp,
    ForLoopOp,
    Gate,
    IfElseOp,
    Instruction,
    Operation,
    QuantumCircuit,
    WhileLoopOp,
)

from ..circuit.measurement import DEFAULT_KEY, NAME, QSDMeasurement
from ..exceptions import QSDTranspilerError, warn
from ..synthesis.metadata import lowered_in

_HARMLESS = ("barrier", "delay", "break_loop", "continue_loop")


@dataclass(frozen=True)
class Site:
    """A measurement where it stands: its key, its qubits, and whether a loop repeats it."""

    measurement: QSDMeasurement
    key: str
    qubits: tuple[int, ...]
    repeated: bool


def inner_circuits(operation: Operation) -> Sequence[QuantumCircuit]:
    """The blocks or the definition in which an operation may hide a measurement or a reset."""
    if isinstance(operation, ControlFlowOp):
        return operation.blocks
    if isinstance(operation, Instruction) and not isinstance(operation, Gate):
        definition = None if operation.name == NAME else operation.definition
        return () if definition is None else (definition,)
    return ()


def count_measurements(operation: Operation) -> int:
    """The measurements in an operation, at any depth."""
    if operation.name == NAME:
        return 1
    return sum(map(count_in_circuit, inner_circuits(operation)))


def count_in_circuit(circuit: QuantumCircuit) -> int:
    """The measurements in a circuit, at any depth."""
    return sum(count_measurements(i.operation) for i in circuit.data if not i.is_standard_gate())


def survey(circuit: QuantumCircuit) -> list[Site]:
    """The measurements of a circuit, in its order.

    Raises:
        QSDTranspilerError: A key is taken, or a spent qubit is used.
    """
    everything = range(circuit.num_qubits)
    taken = names_in(circuit)
    numbered = set(lowered_in(circuit))
    sites = []
    for measurement, qubits, repeated in _occurrences(circuit, everything, repeated=False):
        key = free_key(measurement.key, taken, numbered)
        taken.add(key)
        if measurement.key == DEFAULT_KEY:
            numbered.add(key)
        sites.append(Site(measurement, key, qubits, repeated))
    _track(circuit, everything, frozenset(), frozenset())
    return sites


def names_in(circuit: QuantumCircuit) -> set[str]:
    """The names that a new register of the circuit may not have."""
    return {item.name for item in (*circuit.qregs, *circuit.cregs, *circuit.iter_vars())}


def free_key(key: str, taken: Container[str], numbered: Container[str]) -> str:
    """The name of a measurement's register: its key, or the next default after those `numbered`.

    Raises:
        QSDTranspilerError: The name is taken.
    """
    if key == DEFAULT_KEY:
        defaults = (f"{key}_{number}" if number else key for number in itertools.count())
        key = next(name for name in defaults if name not in numbered)
    if key in taken:
        raise QSDTranspilerError(
            f"the key {key!r} clashes with a register or another measurement of that name; give "
            "the measurement another `key`"
        )
    return key


def _placed(
    circuit: QuantumCircuit, wires: Sequence[int]
) -> Iterator[tuple[Operation, tuple[int, ...]]]:
    """Each operation with its qubits, as indices of the outermost circuit."""
    index = dict(zip(circuit.qubits, wires, strict=True))
    for instruction in circuit.data:
        yield instruction.operation, tuple(index[qubit] for qubit in instruction.qubits)


def _repeats(operation: Operation) -> bool:
    if isinstance(operation, ForLoopOp):
        return len(operation.params[0]) > 1
    return isinstance(operation, WhileLoopOp)


def _occurrences(
    circuit: QuantumCircuit, wires: Sequence[int], repeated: bool
) -> Iterator[tuple[QSDMeasurement, tuple[int, ...], bool]]:
    for operation, qubits in _placed(circuit, wires):
        if operation.name == NAME:
            yield QSDMeasurement._restore(operation), qubits, repeated
        for inner in inner_circuits(operation):
            found = list(_occurrences(inner, qubits, repeated or _repeats(operation)))
            if isinstance(operation, ControlFlowOp):
                _warn_of_unordered([on for item, on, _ in found if item.key == DEFAULT_KEY])
            yield from found


def _warn_of_unordered(qubits: list[tuple[int, ...]]) -> None:
    if any(set(first).isdisjoint(second) for first, second in itertools.pairwise(qubits)):
        warn(
            "Qiskit does not keep the order of independent instructions inside a control-flow "
            f"block, so default keys there are numbered in the order of the qubits {qubits}; give "
            "each of those measurements its own `key`"
        )


def _track(
    circuit: QuantumCircuit, wires: Sequence[int], spent: frozenset[int], dirty: frozenset[int]
) -> tuple[frozenset[int], frozenset[int]]:
    """Follow the spent data qubits, and the user's ancillas that a measurement left dirty."""
    for operation, qubits in _placed(circuit, wires):
        inner = inner_circuits(operation)
        if operation.name in _HARMLESS:
            continue
        if operation.name == "reset":
            spent, dirty = spent.difference(qubits), dirty.difference(qubits)
        elif inner:
            spent, dirty = _track_inside(operation, inner, qubits, spent, dirty)
        elif not spent.isdisjoint(qubits):
            raise QSDTranspilerError(
                f"{operation.name!r} acts on qubit {min(spent.intersection(qubits))}, which an "
                "earlier QSDMeasurement has spent; reset the qubit first, or give that "
                "measurement keep_state=True"
            )
        elif operation.name == NAME:
            measurement = QSDMeasurement._restore(operation)
            data, ancillas = measurement._split(qubits)
            if not dirty.isdisjoint(ancillas):
                raise QSDTranspilerError(
                    f"qubit {min(dirty.intersection(ancillas))} is given as a clean ancilla, but "
                    "an earlier QSDMeasurement has used it; reset it first"
                )
            spent, dirty = (
                spent.union(() if measurement.keep_state else data),
                dirty.union(ancillas),
            )
        elif operation.name != "measure":
            # The user may clean an ancilla by hand, with a measurement and a conditional flip.
            dirty = dirty.difference(qubits)
    return spent, dirty


def _track_inside(
    operation: Operation,
    inner: Sequence[QuantumCircuit],
    qubits: Sequence[int],
    spent: frozenset[int],
    dirty: frozenset[int],
) -> tuple[frozenset[int], frozenset[int]]:
    """A qubit is spent after an operation if it is on any path through it."""
    ends = [_track(circuit, qubits, spent, dirty) for circuit in inner]
    if _repeats(operation):
        ends.append(_track(inner[0], qubits, *ends[0]))
    always_runs = (
        not isinstance(operation, ControlFlowOp)
        or isinstance(operation, BoxOp | ForLoopOp)
        or (isinstance(operation, IfElseOp) and len(inner) == 2)
    )
    spent_ends, dirty_ends = zip(*ends, strict=True)
    return frozenset().union(*spent_ends, () if always_runs else spent), frozenset().union(
        *dirty_ends
    )
