"""The gateware of `reference.distance`."""

from .element import build

__all__ = ["build"]
