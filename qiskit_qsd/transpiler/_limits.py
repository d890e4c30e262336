"""Tolerances and limits of lowering, each with its reason."""

# The share of a measurement's tolerance that Qiskit's two-qubit resynthesis may use up.
RESYNTHESIS_SHARE = 0.1
# Passes whose syntheses a process remembers. A worker of a parallel transpile serves one at a time.
REMEMBERED_PASSES = 8
# A circuit's fingerprint reads angles to this many decimals: past what a device resolves, and
# short of the digits that differ between linear-algebra libraries.
FINGERPRINT_DIGITS = 4
