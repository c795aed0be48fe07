"""The gateware of `reference.line_differential`."""

from .element import build

__all__ = ["build"]
