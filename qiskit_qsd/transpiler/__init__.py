"""Transpiler."""

__all__: list[str] = []
