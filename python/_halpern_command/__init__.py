"""The `halpern` command as pip installs it.

It lies outside the package, whose import loads NumPy and SciPy. The command needs neither, and a
modelling tool launches it for every solve.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec


def main() -> None:
    package = find_spec("halpern")
    folders = package.submodule_search_locations if package else None
    spec = PathFinder.find_spec("halpern._core", folders) if folders else None
    if spec and spec.loader:
        core = module_from_spec(spec)
        spec.loader.exec_module(core)
        sys.exit(core.command(sys.argv))
    # An import hook may keep the extension elsewhere.
    from halpern.__main__ import main as through_package

    through_package()
