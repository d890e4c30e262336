"""Synthesis."""

__all__: list[str] = []
