"""Many copies of a state: gates, growth of time, routing, and sampled outcomes.

Run with `python -m tests.benchmarks.bench_wide`.
"""

import time

import numpy as np
from qiskit import transpile
from qiskit_ibm_runtime.fake_provider import FakeTorino

from qiskit_qsd import MED, UQSD, QSDMeasurement, QSDSampler, StateEnsemble, synthesize
from tests.synthesis.cases import closed_form, nearby_kets, product

SHOTS = 20_000


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def experiment(solution, ket, copies):
    circuit = product(ket, copies)
    circuit.append(QSDMeasurement(solution), circuit.qubits)
    return circuit


def growth(strategy, count):
    times = {}
    for copies in (10, 100, 1000):
        kets = nearby_kets(count, copies)
        solution, solving = timed(
            lambda k=kets, n=copies: strategy.solve(StateEnsemble(k).copies(n))
        )
        synthesis, building = timed(lambda s=solution: synthesize(s))
        times[copies] = solving + building
        print(
            f"| {strategy!r} | {count} | {copies} | {synthesis.num_two_qubit_gates} | "
            f"{synthesis.error:.0e} | {solving:.2f} s | {building:.2f} s | "
            f"{times[copies] / times[10]:.1f} |",
            flush=True,
        )


def routed_share(circuit, level):
    options = {"init_method": "qsd", "optimization_level": level, "seed_transpiler": 1}
    unrouted = transpile(circuit, basis_gates=["u", "cx"], **options).count_ops()["cx"]
    return transpile(circuit, FakeTorino(), **options).count_ops()["cz"] / unrouted


def on_a_hundred_copies(strategy, count):
    kets = nearby_kets(count, 100)
    solution = strategy.solve(StateEnsemble(kets).copies(100))
    circuit = experiment(solution, kets[1], 100)
    routing = " | ".join(f"{routed_share(circuit, level):.2f}" for level in (2, 0))
    outcomes = QSDSampler(seed=1).run([circuit], shots=SHOTS).result()[0].data.qsd
    expected = closed_form(strategy, kets, 100)
    noise = np.sqrt(expected * (1 - expected) / SHOTS)
    print(
        f"| {strategy!r} | {count} | {routing} | {expected:.4f} | "
        f"{np.mean(outcomes.array == 1):.4f} ± {noise:.4f} |",
        flush=True,
    )


def main():
    synthesize(MED().solve(StateEnsemble(nearby_kets(3, 5)).copies(5)))  # imports
    cases = [(strategy, count) for count in (2, 3) for strategy in (MED(), UQSD())]
    print("| strategy | kets | copies | CX | error | solve | synthesis | time over 10 copies |")
    print("|---" * 8 + "|")
    for case in cases:
        growth(*case)
    print("\n| strategy | kets | routed over unrouted | at level 0 | closed form | sampled |")
    print("|---" * 6 + "|")
    for case in cases:
        on_a_hundred_copies(*case)


if __name__ == "__main__":
    main()
