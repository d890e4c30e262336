"""Quantum state discrimination for Qiskit."""
# ruff: noqa

from ._version import __version__
from .exceptions import QSDError, QSDWarning
from .quantum_info import *
from .strategies import *

from .circuit import *
from .synthesis import *
from .transpiler import *
from .primitives import *
