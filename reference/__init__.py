"""Settings, number formats, floating-point methods, bit-exact models and the network model. No gateware."""

from . import moved

moved.install()
