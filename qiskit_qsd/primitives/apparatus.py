"""One measurement circuit, fixed on physical qubits."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

from qiskit import ClassicalRegister, QuantumCircuit, qpy
from qiskit.circuit import Qubit
from qiskit.converters import circuit_to_dag

from .._arguments import check_integer, shown
from ..circuit import QSDMeasurement
from ..exceptions import QSDValueError
from ..quantum_info.archive import Record
from ..strategies import Solution
from ..synthesis import Decoder, synthesize
from ..synthesis.metadata import Lowered, describe
from ..transpiler import append_synthesis
from ..transpiler.layout import placed_nearby
from .destination import Destination, active_qubits
from .placement import ending_on, meeting_place
from .preparation import Mixture


@dataclass(frozen=True)
class Apparatus:
    """A solution's measurement as it runs, the same whatever is prepared before it.

    Attributes:
        program: The transpiled circuit in QPY, which compares and stores as it is.
        layout: The physical qubits on which the data qubits, then the ancillas, come in.
        backend: The name of the device, or None for a simulator without one.
    """

    solution: Solution
    exact_on: Any
    program: bytes
    layout: tuple[int, ...]
    backend: str | None
    lowered: Lowered

    @classmethod
    def build(
        cls,
        solution: Solution,
        exact_on: Any,
        destination: Destination,
        initial_layout: Sequence[int] | None,
        **options: Any,
    ) -> Apparatus:
        """Synthesise with these options, and transpile for qubits that suit the states too."""
        measurement = QSDMeasurement(solution, exact_on=exact_on)
        destination.check_width(measurement.num_qubits, "the ensemble")
        synthesis = synthesize(measurement, target=destination.device, **options)
        logical = QuantumCircuit(solution.povm.num_qubits)
        append_synthesis(logical, synthesis, logical.qubits)
        destination.check(logical, "the measurement")
        layout = _completed_layout(initial_layout, logical, solution, destination)
        if layout is None and destination.device is not None:
            preparation = Mixture.of(solution.ensemble).most_entangled()
            layout = meeting_place(preparation, logical, destination)
        manager = destination.pass_manager(initial_layout=layout, qubits_initially_zero=False)
        physical, places = manager.run(logical), layout or range(logical.num_qubits)
        program, lowered = _as_qpy(physical), synthesis._lowered
        return cls(solution, exact_on, program, tuple(places), destination.name, lowered)

    @cached_property
    def circuit(self) -> QuantumCircuit:
        """The transpiled measurement."""
        return qpy.load(io.BytesIO(self.program))[0]

    @cached_property
    def measurement(self) -> QSDMeasurement:
        """The instruction that the circuit stands for."""
        return QSDMeasurement(self.solution, exact_on=self.exact_on)

    @property
    def inputs(self) -> tuple[int, ...]:
        """The physical qubits on which the data comes in."""
        return self.layout[: self.solution.povm.num_qubits]

    def with_decoder(self, decoder: Decoder) -> Apparatus:
        """The same circuit, read in another way."""
        return replace(self, lowered=replace(self.lowered, decoder=decoder))

    def check_destination(self, destination: Destination) -> None:
        """Raise unless this is where the circuit was made to run."""
        if destination.name != self.backend:
            made, given = (
                repr(name) if name else "no device" for name in (self.backend, destination.name)
            )
            raise QSDValueError(
                f"the calibration was made for {made}, but the sampler runs on {given}; use a "
                "sampler on that backend, or calibrate on this one"
            )

    def after(
        self,
        preparation: QuantumCircuit,
        qubits: Sequence[Qubit],
        key: str,
        destination: Destination,
    ) -> QuantumCircuit:
        """A circuit that is ready to run: the preparation, then this measurement of `qubits`."""
        used = sorted({*active_qubits(self.circuit), *self.layout})
        clean = [place for place in used if place not in self.inputs]
        destination.check_width(
            preparation.num_qubits + len(clean), "the circuit with its ancillas"
        )
        ends = dict(zip(qubits, self.inputs, strict=True))
        circuit = ending_on(preparation, ends, clean, destination)
        circuit.add_register(register := ClassicalRegister(self.circuit.num_clbits, key))
        circuit.barrier(used)
        circuit.compose(self.circuit, range(self.circuit.num_qubits), register, inplace=True)
        describe(circuit, {key: self.lowered})
        return circuit

    def to_record(self) -> Record:
        """The stored form."""
        return {
            "solution": self.solution._to_record(),
            "exact_on": self.exact_on,
            "program": base64.b64encode(self.program).decode("ascii"),
            "layout": list(self.layout),
            "backend": self.backend,
            "decoder": self.lowered.decoder.to_dict(),
            "fingerprint": self.lowered.fingerprint,
        }

    @classmethod
    def from_record(cls, record: Record) -> Apparatus:
        """The inverse of `to_record`."""
        result = cls(
            cast(Solution, Solution._from_record(record["solution"])),
            record["exact_on"],
            base64.b64decode(record["program"], validate=True),
            tuple(check_integer("a qubit", place) for place in record["layout"]),
            None if record["backend"] is None else str(record["backend"]),
            Lowered(Decoder.from_dict(record["decoder"]), str(record["fingerprint"])),
        )
        try:
            circuit = result.circuit
        except Exception as error:  # QPY has no one class for what it cannot read
            raise ValueError(f"its circuit cannot be read: {error}") from error
        povm, decoder = result.measurement.povm, result.lowered.decoder
        if (decoder.labels, decoder.num_bits) != (povm.labels, circuit.num_clbits):
            raise ValueError("its decoder does not match its circuit")
        if len(set(result.inputs)) < povm.num_qubits or max(result.layout) >= circuit.num_qubits:
            raise ValueError("its layout does not match its circuit")
        return result


def _completed_layout(
    layout: Any, logical: QuantumCircuit, solution: Solution, destination: Destination
) -> list[int] | None:
    if layout is None:
        return None
    if destination.device is None:
        raise QSDValueError("initial_layout needs a device; give a sampler that has a backend")
    last, data = destination.device.num_qubits - 1, solution.povm.num_qubits
    listed = list(layout) if isinstance(layout, Iterable) else [layout]
    places = [check_integer("a qubit of initial_layout", place, 0, last) for place in listed]
    if len(places) not in (data, logical.num_qubits) or len(set(places)) < len(places):
        raise QSDValueError(
            f"initial_layout is {shown(layout)}; give a list of {data} distinct qubits for the "
            f"data, alone or followed by {logical.num_qubits - data} for the ancillas"
        )
    fixed = dict(zip(logical.qubits, places, strict=False))
    placed = placed_nearby(circuit_to_dag(logical), fixed, destination.device)
    return [placed[qubit] for qubit in logical.qubits]


def _as_qpy(circuit: QuantumCircuit) -> bytes:
    """The gates alone, in the oldest version of QPY that Qiskit still writes."""
    bare = QuantumCircuit(circuit.num_qubits, name="qsd_measurement")
    bare.add_register(*circuit.cregs)
    bare.compose(circuit, inplace=True)
    file = io.BytesIO()
    qpy.dump(bare, file, version=qpy.QPY_COMPATIBILITY_VERSION)
    return file.getvalue()
