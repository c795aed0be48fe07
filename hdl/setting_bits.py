"""The settings that switch gates, as logic signals."""

from ..reference.formats import GROUPS
from ..reference.schema import Choice
from ..reference.system import WIRED_ADDRESS
from .datapath import Bits, Datapath


class SettingBits:
    def __init__(self, datapath: Datapath) -> None:
        self._datapath = datapath

    def chosen(self, setting: Choice, option: object = True) -> Bits:
        register = self._datapath.register_bits(setting.address, (len(setting.options) - 1).bit_length())
        return Bits(register == setting.options.index(option))

    def wired(self, group: str) -> Bits:
        """Whether the settings name channels for `group`."""
        return Bits(self._datapath.register_bits(WIRED_ADDRESS, len(GROUPS))[GROUPS.index(group)])
