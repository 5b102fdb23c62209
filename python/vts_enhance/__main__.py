"""The command that the package holds."""
import os
import subprocess
import sys

from ._child import COMMAND


def main() -> None:
    if sys.platform == "win32":  # there, exec would return to the shell at once
        sys.exit(subprocess.call([COMMAND, *sys.argv[1:]]))
    os.execv(COMMAND, ["enhance", *sys.argv[1:]])


if __name__ == "__main__":
    main()
