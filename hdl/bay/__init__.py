"""The gateware of `reference.bay`."""
