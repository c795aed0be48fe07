"""Checks the wiring of a relay under load, and says in words what to change. docs/first-board.md has the limits."""

from .check import commission, commission_text

__all__ = ["commission", "commission_text"]
