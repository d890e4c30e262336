"""`sequential`: peel off one qubit at a time, along a line."""

from qiskit import QuantumCircuit

from ..core import check_core, classical_circuit, fitted_circuit
from ..fitting.device import line
from ..fitting.search import searching
from ..peeling import peeled
from ..posing import allowed_goals
from ..request import Request


def sequential(request: Request) -> QuantumCircuit:
    """O(n·χ²) gates between neighbours, for a support of bond dimension χ."""
    goal = allowed_goals(request)[0]
    if circuit := classical_circuit(goal):
        return circuit
    check_core(goal, goal.core_size)
    with searching(request, "sequential") as search:
        goal = peeled(goal, search, line)
        return fitted_circuit(goal, search, line(len(goal.wires())))
