"""Primitives."""

__all__: list[str] = []
