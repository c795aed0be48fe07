"""The identity registers that tell a client which edition of the map a relay has."""

import binascii
from collections.abc import Iterable, Mapping, Sequence

from ..reference import catalog, signals
from ..reference.element import Element
from ..reference.formats import REGISTER_BITS, REGISTER_COUNT
from ..reference.system import WIRED_ADDRESS
from .edition import FIRST, Edition
from .register_map import DEVICE_FLAGS, flag_registers, layout_checksum, measurement_registers


def present_edition() -> Edition:
    elements = catalog.elements()
    return Edition(
        len(elements),
        1 + max(each.number for each in (*signals.flags(elements), *signals.measurements(elements))),
        1 + max(flag.number for flag in DEVICE_FLAGS),
        _setting_addresses(catalog.ELEMENT_NAMES),
    )


def later_settings(element_names: Iterable[str]) -> frozenset[int]:
    """The holding registers of a build that the first release did not have."""
    return _setting_addresses(element_names) - FIRST.settings


def edition_registers(elements: Sequence[Element]) -> dict[str, list[int]]:
    """By their names in IDENTITY."""
    edition = present_edition()
    in_use = sum(1 << address for address in _setting_addresses(element.name for element in elements))
    return {
        "layout": [layout_checksum(elements)],
        "signal_limit": [edition.signal_limit],
        "device_flag_limit": [edition.device_flag_limit],
        "whole_layout": [whole_layout_checksum(elements, edition)],
        "settings_in_use": [in_use >> at & (1 << REGISTER_BITS) - 1 for at in range(0, REGISTER_COUNT, REGISTER_BITS)],
    }


def edition_of(identity: Mapping[str, Sequence[int]]) -> Edition:
    """The inverse of `edition_registers`. In the first release they were spare, and read 0."""
    (signal_limit,), (device_flag_limit,) = identity["signal_limit"], identity["device_flag_limit"]
    if not signal_limit:
        return FIRST
    words = identity["settings_in_use"]
    in_use = frozenset(at for at in range(REGISTER_COUNT) if words[at // REGISTER_BITS] >> at % REGISTER_BITS & 1)
    return Edition(max(identity["elements"][0].bit_length(), FIRST.elements), signal_limit, device_flag_limit, in_use)


def whole_layout_checksum(elements: Sequence[Element], edition: Edition) -> int:
    """Tells a client whether it and the gateware give each address the same name."""
    names = [f"{each.address}={each.name}" for each in flag_registers(elements, edition)]
    names += [f"{address}={each.name}" for address, each in measurement_registers(elements, edition).items()]
    return binascii.crc_hqx(" ".join(names).encode(), 0)


def _setting_addresses(element_names: Iterable[str]) -> frozenset[int]:
    settings = (setting for table in catalog.tables(element_names) for setting in table.settings)
    return frozenset((WIRED_ADDRESS, *(address for setting in settings for address in setting.addresses)))
