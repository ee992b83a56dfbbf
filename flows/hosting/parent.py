"""How a process of ours learns that the command which started it has ended."""

import os
import sys


def wait_for_parent_to_end() -> None:
    """Block until the standard input closes, as it does even if the parent is killed."""
    while os.read(sys.stdin.fileno(), 1):
        pass
