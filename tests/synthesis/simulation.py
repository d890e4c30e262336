"""What a circuit measures, by Qiskit's simulators alone: no code is shared with the synthesis."""

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator


def cx_count(circuit):
    unrolled = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    return unrolled.count_ops().get("cx", 0)


def unitary_part(circuit):
    bare = circuit.copy_empty_like()
    for item in circuit.data:
        if item.name != "measure":
            bare.append(item)
    return bare


def outcome_table(synthesis):
    """The distribution over outcomes for each final basis state of a static circuit."""
    circuit = synthesis.circuit
    measured = [
        (circuit.find_bit(item.qubits[0]).index, circuit.find_bit(item.clbits[0]).index)
        for item in circuit.data
        if item.name == "measure"
    ]
    values = [sum((x >> q & 1) << c for q, c in measured) for x in range(2**circuit.num_qubits)]
    return np.array([synthesis.decoder.probabilities(value) for value in values])


def effects_of(synthesis):
    circuit = synthesis.circuit
    columns = 2 ** (circuit.num_qubits - synthesis.num_ancillas)
    isometry = Operator(unitary_part(circuit)).data[:, :columns]
    return np.einsum("xj,xa,xb->jab", outcome_table(synthesis), isometry.conj(), isometry)


def distance(effects, others):
    return np.abs(np.linalg.eigvalsh(np.asarray(effects) - np.asarray(others))).max()


def probabilities_of(synthesis, ket):
    padded = np.zeros(2**synthesis.circuit.num_qubits, dtype=complex)
    padded[: len(ket)] = ket
    final = Statevector(padded).evolve(unitary_part(synthesis.circuit))
    return final.probabilities() @ outcome_table(synthesis)


def sampled(synthesis, preparation, shots, method="automatic"):
    circuit = synthesis.circuit
    circuit.compose(preparation, range(preparation.num_qubits), front=True, inplace=True)
    simulator = AerSimulator(method=method, seed_simulator=7)
    counts = simulator.run(circuit, shots=shots).result().get_counts()
    decode = synthesis.decoder.probabilities
    return sum(count * decode(int(bits, 2)) for bits, count in counts.items()) / shots
