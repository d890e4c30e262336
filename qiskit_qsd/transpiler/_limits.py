"""Tolerances and limits of lowering, each with its reason."""

# The share of a measurement's tolerance that each of Qiskit's two kinds of rounding may use up.
RESYNTHESIS_SHARE = 0.1
# Qiskit drops rotations up to 2.5e-6 as identities, and up to 1e-5 in some releases.
DROPPED_ANGLE = 1e-5
# Passes whose syntheses a process remembers. A worker of a parallel transpile serves one at a time.
REMEMBERED_PASSES = 8
# What a step along the coupling map costs beyond its own gate's error, when an ancilla is placed:
# about the error of a swap on today's devices.
HOP_ERROR = 0.02
