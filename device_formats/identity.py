"""The input registers by which a client knows a build."""

from ..reference.settings import Settings
from . import register_map
from .recording import RecorderLayout
from .saved_settings import signature


def identity_registers(settings: Settings, layout: RecorderLayout) -> list[int]:
    """IDENTITY and CHANNEL_NAMES, from address 0."""
    elements = settings.elements
    values = {
        "magic": register_map.MAGIC,
        "version": [register_map.MAP_VERSION],
        "elements": [register_map.element_bits(elements)],
        "layout": [register_map.layout_checksum(elements)],
        "event_capacity": [register_map.event_capacity(elements)],
        "blocks": [layout.blocks],
        "block_words": [layout.block_words],
        "frame_words": [layout.frame_words],
        "signature": [signature(settings)],
    }
    words = [word for register in register_map.IDENTITY for word in values[register.name]]
    spare = [0] * (register_map.CHANNEL_NAMES.address - len(words))
    return [*words, *spare, *register_map.channel_name_registers(settings)]
