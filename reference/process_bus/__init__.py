"""The IEC 61850 process bus: its settings, and the model of the subscriber to sampled values."""
