"""Strategies."""

__all__: list[str] = []
