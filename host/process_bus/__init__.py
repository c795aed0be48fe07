"""The host's side of the IEC 61850 process bus: replaying captures, writing them, and describing a build in SCL."""
