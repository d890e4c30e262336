"""The local simulators, which are Aer's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BasePrimitiveJob, BaseSamplerV2, SamplerPubLike
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.transpiler import Target

from .._limits import STATEVECTOR_QUBITS
from .destination import active_qubits


def local_sampler(width: int, seed: int | None, **options: Any) -> BaseSamplerV2:
    """A simulator for circuits that act on this many qubits."""
    from qiskit_aer.primitives import SamplerV2

    options["method"] = "automatic" if width <= STATEVECTOR_QUBITS else "matrix_product_state"
    return SamplerV2(seed=seed, options={"backend_options": options})


def sampler_for(
    circuits: Sequence[QuantumCircuit], seed: int | None, **options: Any
) -> BaseSamplerV2:
    """A simulator that suits the circuits."""
    # When Aer drops idle qubits, it loses the jump marks of nested control flow.
    truncate = not any(map(_nests_control_flow, circuits))
    width = max((len(active_qubits(c)) if truncate else c.num_qubits for c in circuits), default=0)
    return local_sampler(width, seed, enable_truncation=truncate, **options)


class DeviceSimulator(BaseSamplerV2):
    """Simulates a device's gate, relaxation and readout errors, with new shots at each run.

    It is the model of `AerSimulator.from_backend`, cut to the qubits in use: that of a whole device
    takes seconds to load for each job.
    """

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        self._target, self._rng = target, rng

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> BasePrimitiveJob:
        """Simulate circuits that are transpiled for the device."""
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        circuits = [pub.circuit for pub in coerced]
        model = _noise_model(self._target, set().union(*map(active_qubits, circuits)))
        return sampler_for(circuits, int(self._rng.integers(2**31)), noise_model=model).run(coerced)


def _nests_control_flow(circuit: QuantumCircuit) -> bool:
    operations = (item.operation for item in circuit.data if item.is_control_flow())
    return any(block.has_control_flow_op() for op in operations for block in op.blocks)


def _noise_model(target: Target, qubits: set[int]) -> Any:
    from qiskit_aer.noise import NoiseModel
    from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors

    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name, places in target.items():
        known = {
            on: properties
            for on, properties in places.items()
            if on is not None and properties is not None and qubits.issuperset(on)
        }
        if known:
            part.add_instruction(target.operation_from_name(name), known, name=name)
    model = NoiseModel(basis_gates=list(part.operation_names))
    for on, error in basic_device_readout_errors(target=part):
        model.add_readout_error(error, on)
    relaxes = target.qubit_properties is not None
    for name, on, error in basic_device_gate_errors(target=part, thermal_relaxation=relaxes):
        model.add_quantum_error(error, name, on)
    return model
