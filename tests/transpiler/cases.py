"""Measurements, circuits and an exact simulation for the tests of lowering and sampling."""

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector, random_statevector, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from qiskit_qsd import POVM, Decoder, QSDMeasurement, synthesize


def method(name, **options):
    return HLSConfig(qsd_measurement=[(name, options)])


@cache
def random_povm(num_qubits, outcomes, seed=0):
    """A complex rank-one POVM without symmetries."""
    rows = random_unitary(outcomes, seed=seed).data[:, : 2**num_qubits]
    return POVM([np.outer(row.conj(), row) for row in rows])


def line_backend(width, **options):
    coupling = CouplingMap.from_line(width)
    return GenericBackendV2(width, coupling_map=coupling, seed=3, **options)


def prepared(povm, qubits, width=None, seed=1, **options):
    """A random state on `qubits`, then the measurement; and Tr(ρΠ) from the dense effects."""
    state = random_statevector(2**povm.num_qubits, seed=seed)
    circuit = QuantumCircuit(width or max(qubits) + 1)
    circuit.prepare_state(state, qubits[: povm.num_qubits])
    circuit.append(QSDMeasurement(povm, **options), qubits)
    return circuit, born(povm, state)


def born(povm, state):
    ket = Statevector(state).data
    return np.array([np.vdot(ket, effect @ ket).real for effect in povm.effects])


def decoder_of(circuit, key="qsd"):
    return Decoder.from_dict(circuit.metadata["qiskit_qsd"]["measurements"][key]["decoder"])


def exact_outcomes(circuit, key="qsd"):
    """The outcome distribution of a lowered circuit whose measurements are all final."""
    items = [item for item in circuit.data if item.name not in ("barrier", "delay")]
    active = list(dict.fromkeys(qubit for item in items for qubit in item.qubits))
    gates, read = QuantumCircuit(active), {}
    for item in items:
        if item.name == "measure":
            read[item.clbits[0]] = active.index(item.qubits[0])
        else:
            gates.append(item)
    register = next(register for register in circuit.cregs if register.name == key)
    chances = Statevector(gates).probabilities([read[bit] for bit in register])
    decoder = decoder_of(circuit, key)
    return sum(chance * decoder.probabilities(bits) for bits, chance in enumerate(chances))


def assert_sampled(outcomes, expected, sigmas=4.5):
    """Frequencies agree with probabilities within shot noise."""
    counts = np.array(list(outcomes.get_counts().values()))
    shots, expected = counts.sum(), np.clip(expected, 0, 1)
    allowed = sigmas * np.sqrt(expected * (1 - expected) / shots) + 1 / shots
    assert (np.abs(counts / shots - expected) <= allowed).all(), (counts / shots, expected)


class Recording(HighLevelSynthesisPlugin):
    """A user's plugin that notes its calls."""

    def __init__(self):
        self.calls = []

    def run(self, high_level_object, coupling_map=None, target=None, qubits=None, **options):
        self.calls.append(options | {"target": target})
        return synthesize(high_level_object, "csd").circuit
