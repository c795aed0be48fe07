"""Keeps the import paths of earlier releases working. New code uses the paths on the right.

Nothing is imported until an old path is used, so this package still loads no layer above it.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ROOT = "twinline."
# For each module of the first release that is gone or has lost names, the modules that now have them.
MOVED = {
    "reference.recording": ("device_formats.recording",),
    "reference.register_map": ("device_formats.register_map",),
    "reference.saved_settings": ("device_formats.saved_settings",),
    "reference.distance.findings": ("reference.distance.results", "host.explain.distance"),
    "reference.distance.supervision": ("reference.distance.disturbance", "reference.distance.voltage"),
    "reference.fault_type.findings": ("reference.fault_type.results", "host.explain.fault_type"),
    "reference.line_differential.explain": ("host.explain.line_differential",),
    "reference.transverse.explain": ("host.explain.transverse",),
    "reference.element": ("host.explain.findings",),
    "reference.line_differential.link_format": ("device_formats.link_frame",),
}


def moved_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module in MOVED."""

    def find(name: str) -> Any:
        if not name.startswith("_"):
            for home in MOVED[module.removeprefix(ROOT)]:
                if hasattr(found := import_module(ROOT + home), name):
                    return getattr(found, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def wording(name: str) -> property:
    """A former member of `Element`, which `host.explain` now has as a function of the element."""
    return property(lambda element: partial(getattr(import_module(ROOT + "host.explain"), name), element))


class _GoneModules(MetaPathFinder, Loader):
    """Python asks this last, so only for a module that has no file."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname.startswith(ROOT) and fullname[len(ROOT) :] in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix(ROOT)]:
            vars(module).update({name: x for name, x in vars(import_module(ROOT + home)).items() if name[0] != "_"})


def install() -> None:
    sys.meta_path.append(_GoneModules())
