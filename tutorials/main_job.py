"""Tell |0> from |+> on a simulated IBM backend, and print predicted beside sampled outcomes."""

from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeTorino

from qiskit_qsd import CrossQSD, QSDMeasurement, QSDSampler, StateEnsemble

SHOTS = 4096


def main():
    ensemble = StateEnsemble(["0", "+"], labels=["zero", "plus"], noise=0.01)
    solution = CrossQSD(alpha=0.02, beta=0.02).solve(ensemble)
    print(solution)

    zero, plus = QuantumCircuit(1), QuantumCircuit(1)
    plus.h(0)
    for circuit in (zero, plus):
        circuit.append(QSDMeasurement(solution), [0])

    backend = FakeTorino()  # or a real IBM backend
    isa = transpile([zero, plus], backend, init_method="qsd")
    result = QSDSampler(SamplerV2(backend)).run(isa, shots=SHOTS).result()

    print(f"\n{SHOTS} shots a state on {backend.name}; the prediction is for ideal gates\n")
    print(f"{'sent':<6}{'outcome':<14}{'predicted':>10}{'sampled':>10}")
    for sent, state, pub in zip(ensemble.labels, ensemble.states, result, strict=True):
        counts = pub.data.qsd.get_counts()
        for outcome, predicted in zip(counts, solution.povm.probabilities(state), strict=True):
            print(f"{sent:<6}{outcome:<14}{predicted:>10.3f}{counts[outcome] / SHOTS:>10.3f}")


if __name__ == "__main__":
    main()
