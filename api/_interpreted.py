"""With CURBGATE_PURE set, a compiled install runs its .py sources instead: for debugging, and to test both ways."""

import os
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location


class SourceFirst:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        for folder in path if path and name.startswith("curbgate.") else ():
            source = os.path.join(folder, f"{name.rpartition('.')[2]}.py")
            if os.path.isfile(source):
                return spec_from_file_location(name, source)
        return None
