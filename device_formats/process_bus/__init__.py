"""The frames of the IEC 61850 process bus, as bytes without preamble or FCS. See docs/process-bus.md."""
