"""The program on the support, its back ends, clean-up and certificates.

`formula` and the modules that import it load CVXPY, so strategies import them on first use.
"""

__all__: list[str] = []
