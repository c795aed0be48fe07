"""Watches the bytes on a serial line, to find a reply among them or say what came in its place."""

from pymodbus.framer import FramerRTU

EXCEPTION_BIT = 0x80
CRC_BYTES = 2
WRITE_MANY = 16
WIRING_ADVICE = "Check the cable and, on RS-485, its termination and bias"
SLOW_ADVICE = "An emulator on a busy computer needs a longer --timeout"


class ReplyWatch:
    """Is pymodbus's `trace_packet`. It drops an echo of the request, and stray bytes before the reply.

    An RS-485 adapter may give either as the line turns round. The reply's CRC is checked all the same.
    """

    def __init__(self) -> None:
        self._request = self._heard = b""

    def __call__(self, sending: bool, data: bytes) -> bytes:
        if sending:
            self._request = data
            return data
        self._heard = data.removeprefix(self._request)
        return self._reply()

    def forget(self) -> None:
        self._heard = b""

    @property
    def stray_bytes(self) -> int:
        return len(self._heard) - len(self._reply())

    def what_came(self) -> str | None:
        """Why the last bytes that were heard are no reply, or None if there were none."""
        heard, reply = self._heard, self._reply()
        if not heard:
            return None
        shown = heard[:8].hex(" ") + " …" * (len(heard) > 8)
        if _sealed(heard) and heard[0] != self._request[0]:
            return f"address {heard[0]} answered in its place. Is another master on the line?"
        if not reply:
            return f"it sent bytes that are no Modbus reply ({shown}). See --baud and --parity. {WIRING_ADVICE}"
        if len(reply) < (length := _length(reply)):
            return f"its reply broke off after {len(reply)} of {length} bytes. {WIRING_ADVICE}. {SLOW_ADVICE}"
        return f"its reply has a bad CRC ({shown}). Does another server have that address? {WIRING_ADVICE}"

    def _reply(self) -> bytes:
        address, function = self._request[:2]
        starts = (self._heard.find(bytes([address, code])) for code in (function, function | EXCEPTION_BIT))
        return self._heard[min((start for start in starts if start >= 0), default=len(self._heard)) :]


def _sealed(frame: bytes) -> bool:
    return len(frame) > CRC_BYTES and FramerRTU.check_CRC(frame[:-CRC_BYTES], int.from_bytes(frame[-CRC_BYTES:]))


def _length(reply: bytes) -> int:
    """What the first bytes of a reply promise."""
    if reply[1] == WRITE_MANY:
        return 6 + CRC_BYTES
    return 3 + CRC_BYTES + (0 if reply[1] & EXCEPTION_BIT else sum(reply[2:3]))
