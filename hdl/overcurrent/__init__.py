"""The gateware of `reference.overcurrent`."""

from .element import build

__all__ = ["build"]
