"""Keeps the import paths of the first release working. No code of ours uses them."""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

from dasec_pipeline.first_release.moved_names import MOVED

_PACKAGE = "dasec_pipeline."
_OLD_MODULES = {_PACKAGE + old.partition(":")[0] for old in MOVED}


def _moved_name(module: str, name: str) -> object:
    old = module.removeprefix(_PACKAGE)
    place = MOVED.get(f"{old}:{name}") or MOVED.get(old)
    if name == "__all__" and place:  # for `import *`
        elsewhere = [entry.partition(":")[2] for entry in MOVED if entry.startswith(f"{old}:")]
        there = vars(importlib.import_module(_PACKAGE + place))
        return [each for each in (*there, *elsewhere) if not each.startswith("_")]
    # Python asks a package for a submodule before importing it, and the answer must not import another.
    folder = vars(sys.modules[module]).get("__path__", [])
    if not place or name.startswith("__") or PathFinder.find_spec(name, folder):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    new_module, _, new_name = place.partition(":")
    return getattr(importlib.import_module(_PACKAGE + new_module), new_name or name)


class _Loader(SourceFileLoader):
    """Runs what is at the old path today, if anything is, and looks up the names that it lacks in `MOVED`."""

    def exec_module(self, module: ModuleType) -> None:
        if self.path:
            super().exec_module(module)
        vars(module)["__getattr__"] = lambda name: _moved_name(self.name, name)


class OldPaths(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(name, spec.origin or "")
        return spec
