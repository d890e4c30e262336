"""Circuits in OpenQASM 2, such that a reader with only `qelib1.inc` can load them."""

from qiskit import ClassicalRegister, QuantumCircuit, qasm2, transpile

from ..exceptions import QSDValueError

# Registers share their namespace with these. Qiskit escapes keywords, but none of them.
_TAKEN = frozenset({"pi", "sin", "cos", "tan", "exp", "ln", "sqrt"}).union(
    gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS
)


def as_qasm2(circuit: QuantumCircuit) -> str:
    """The program of a static circuit with one classical register.

    Raises:
        QSDError: The circuit has control flow.
    """
    if circuit.has_control_flow_op():
        raise QSDValueError("OpenQASM 2 cannot express this dynamic circuit; use version=3")
    (register,) = circuit.cregs
    name = f"reg_{register.name}" if register.name in _TAKEN else register.name
    renamed = QuantumCircuit(*circuit.qregs, ClassicalRegister(register.size, name))
    renamed.compose(circuit, inplace=True)
    # Qiskit would write `u` and `sx` without a definition, though the standard header lacks them.
    return qasm2.dumps(transpile(renamed, basis_gates=["u3", "cx", "cz"], optimization_level=0))
