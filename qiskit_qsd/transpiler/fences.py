"""Keep Qiskit's optimisation from rounding a verified circuit.

At levels 2 and 3 Qiskit resynthesises each run of gates on one pair of qubits, and snaps a run
that is within about 5e-5 of a special one (the identity, say) to it. That is fifty times the
default tolerance. Barriers split the runs to which it would happen.
"""

from qiskit.circuit import ControlFlowOp, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGOpNode
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitWeylDecomposition

from ._limits import RESYNTHESIS_SHARE


def fenced(circuit: QuantumCircuit, tolerance: float) -> QuantumCircuit:
    """The circuit, with barriers where resynthesis would eat into `tolerance`."""
    dag = circuit_to_dag(circuit, copy_operations=False)
    runs = [run for run in dag.collect_2q_runs() if len(_entanglers(run)) > 1]
    fence = QuantumCircuit(2)
    fence.barrier()
    for run in runs:
        if _snap(run) > RESYNTHESIS_SHARE * tolerance / len(runs):
            for node in _entanglers(run)[:-1]:
                gate = fence.compose(node.op, [0, 1], front=True)
                dag.substitute_node_with_dag(node, circuit_to_dag(gate))
    for node in dag.op_nodes(ControlFlowOp):
        blocks = [fenced(block, tolerance) for block in node.op.blocks]
        dag.substitute_node(node, node.op.replace_blocks(blocks))
    return dag_to_circuit(dag, copy_operations=False)


def _entanglers(run: list[DAGOpNode]) -> list[DAGOpNode]:
    return [node for node in run if node.num_qubits == 2]


def _snap(run: list[DAGOpNode]) -> float:
    """How far Qiskit's decomposition moves the run's Weyl coordinates."""
    pair = QuantumCircuit(list(_entanglers(run)[0].qargs))
    for node in run:
        pair.append(node.op, node.qargs, copy=False)
    matrix = Operator(pair).data
    exact = TwoQubitWeylDecomposition(matrix, fidelity=None)
    snapped = TwoQubitWeylDecomposition(matrix)
    return abs(exact.a - snapped.a) + abs(exact.b - snapped.b) + abs(abs(exact.c) - abs(snapped.c))
