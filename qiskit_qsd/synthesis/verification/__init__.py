"""What a circuit really measures, found from its instructions alone."""

from .error import Verdict, verify

__all__ = ["Verdict", "verify"]
