"""Teleprotection's flags, and the bits that it takes from the word of binary inputs."""

from functools import partial

from ..element import Declarations, Flag, trip_latch

declare = Declarations()
_event = partial(Flag, event=True)

LATCHES = {1: trip_latch(1, number=270), 2: trip_latch(2, number=273)}
RECEIVE = declare.for_lines(_event("receive{}", "The far end permits a trip of line {}", number=276))
RECEIVE_TRIP = declare.for_lines(_event("receive_trip{}", "The far end trips line {} directly", number=278))
OVERREACH = declare.for_lines(Flag("overreach{}", "Zone 2 of line {} holds a fault, and is free to trip", number=280))
GUARD = declare.for_lines(_event("guard{}", "A fault is or lately was behind line {}: no trip or echo", number=282))
SEND = declare.for_lines(_event("send{}", "The far end may trip line {}", number=284))
ECHO = declare.for_lines(_event("echo{}", "This end of line {} is weak, and returns the permission", number=286))
LINK_DOWN = declare(_event("link_down", "The link is the channel, and no signals come", alarm=True, number=288))

# They follow the scheme's own inputs in its word.
INPUT_BITS = {flag: bit for bit, flag in enumerate((*RECEIVE.values(), *RECEIVE_TRIP.values(), LINK_DOWN), 10)}
# The output at the far end that each received signal comes from.
SENT_OUTPUTS = {
    **{flag: f"send{line}" for line, flag in RECEIVE.items()},
    **{flag: f"breaker_failure{line}" for line, flag in RECEIVE_TRIP.items()},
}
