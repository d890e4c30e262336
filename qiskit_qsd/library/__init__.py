"""Named ensembles and measurements."""

from .codes import code_words
from .coherent import coherent_state, coherent_states, coherent_triple, psk
from .ensembles import b92, bb84, bell, entangled_triple, sarg04, trine
from .povms import sic_povm, trine_povm

__all__ = [
    "b92",
    "bb84",
    "bell",
    "code_words",
    "coherent_state",
    "coherent_states",
    "coherent_triple",
    "entangled_triple",
    "psk",
    "sarg04",
    "sic_povm",
    "trine",
    "trine_povm",
]
