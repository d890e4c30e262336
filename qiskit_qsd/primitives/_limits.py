"""Tolerances and limits of sampling and calibration, each with its reason."""

# Up to this many qubits a state vector is quick whatever the entanglement. Wider circuits are
# simulated as matrix-product states.
STATEVECTOR_QUBITS = 18

# ---- Experiments ----

# Entangled blocks up to this width go to Qiskit's state preparation, which takes 2**n gates. Wider
# ones are prepared a qubit at a time.
DENSE_PREPARATION_QUBITS = 10
# A bond of this size takes an eight-qubit unitary for each qubit, far past what a device can run.
MAX_PREPARATION_BOND = 128
# Qiskit's state preparation is accurate to about 1e-7 when it works, and far off when it does not.
PREPARATION_ERROR = 1e-6

# ---- Calibration ----

# A calibrated decoder tells apart the values of this many low bits, flags included. More values
# would mostly be seen too rarely to learn from.
CALIBRATED_BITS = 8
# A value of the register seen less often than this tells too little to be taken at its word, and
# gets half a count from each state (Jeffreys' prior).
RARE_COUNT = 30
# Halves with fewer shots than this can neither choose a decoder nor judge one.
MIN_CALIBRATION_SHOTS = 100
# An entry of a decoder below this is the solver's dust, and far below shot noise.
TABLE_DUST = 1e-3
# The allowance for shot noise depends on how often the decoder answers; that settles this fast.
MARGIN_ROUNDS = 6
# It is approached from below, so this share of it counts as met.
MARGIN_MET = 0.95
# Halvings in the search for a bound or a posterior: it is found to a thousandth, below shot noise.
BISECTION_STEPS = 10

# ---- Design for a backend ----

# Gate budgets that are tried below the exact circuit's count. Each costs a few fits, and single
# gates matter most at the short end.
DESIGN_BUDGETS = (30, 20, 13, 9, 6, 4, 3, 2, 1, 0)
# Corrections of the design bounds for one budget. Errors add almost linearly, so few are needed.
DESIGN_ROUNDS = 3
# Shares of the user's bounds to design at when those corrections find nothing that keeps them.
DESIGN_FALLBACKS = (0.5, 0.25, 0.0)
# The design aims this many allowances for shot noise below a bound: one that the calibration
# demands, and a little so that the shots of the calibration do not miss it by chance.
DESIGN_HEADROOM = 1.6
# Jobs on the user's sampler, each after correcting the design by the one before.
DESIGN_JOBS = 3
# A correction below this share of a bound is shot noise, and not worth another circuit.
DESIGN_SETTLED = 0.03
