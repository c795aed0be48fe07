"""The gateware of `reference.fault_type`."""

from .element import build

__all__ = ["build"]
