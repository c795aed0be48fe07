"""The gateware of `reference.transverse`."""

from .element import build

__all__ = ["build"]
