"""Tolerances and limits of synthesis."""

# ---- Synthesis ----

# A decoder's table has a row for each value of its core bits; no method comes near this many.
MAX_CORE_BITS = 16
# The same for rows times outcomes: 256 MiB.
MAX_TABLE_NUMBERS = 2**25
# Matrices that differ by less than this are the same gate.
SAME_GATE = 1e-13
# The shares of the tolerance that the stages of a method may use up: ignoring nearly idle qubits,
# thinning a chain and clearing its flags (each), and fitting the core. They sum to one.
IDLE_SHARE, PEELING_SHARE, CORE_SHARE = 0.3, 0.1, 0.5
# The widths at which qclib's schemes take minutes; each further qubit costs 8 to 16 times more.
MAX_SCHEME_QUBITS = {"ccd": 7, "csd": 8, "knill": 7}
# Qiskit's approximate compiler takes minutes for this many gates times entries of the unitary.
MAX_AQC_WORK = 2**20
# Verifying costs gates times amplitudes. This many take about two minutes.
MAX_VERIFICATION_WORK = 2**34
# A million gates take minutes to build, and are a hundred times what a device can run.
MAX_TWO_QUBIT_GATES = 10**6
# The most amplitudes that verification holds at once: 1 GiB.
MAX_WINDOW_ENTRIES = 2**26
# At this bond dimension `sequential` takes 16 000 gates a qubit.
MAX_SEQUENTIAL_BOND = 128
# A fit works with whole unitaries, at a cost that grows eightfold with each qubit.
MAX_FIT_QUBITS = 6
# A fit has converged when its squared residual is rounding error.
CONVERGED_COST = 1e-26
# The work of one search at each optimization level, in units of about a second of one core.
FIT_WORK = (1.0, 3.0, 12.0, 60.0)
# The starts that a search makes at each optimization level before it gives up on a gate count.
FIT_STARTS = (6, 24, 64, 256)
# A circuit's fingerprint reads angles to this many decimals: past what a device resolves, and
# short of the digits that differ between linear-algebra libraries.
FINGERPRINT_DIGITS = 4
