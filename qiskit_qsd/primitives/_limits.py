"""Tolerances and limits of sampling and calibration, each with its reason."""

# Up to this many qubits a state vector is quick whatever the entanglement. Wider circuits are
# simulated as matrix-product states.
STATEVECTOR_QUBITS = 18
