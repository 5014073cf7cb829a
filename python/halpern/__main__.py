"""The `halpern` command."""

import sys

from . import _core


def main() -> None:
    sys.exit(_core.command(sys.argv))


if __name__ == "__main__":
    main()
