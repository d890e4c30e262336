"""Numerical search for short circuits on a few qubits."""
