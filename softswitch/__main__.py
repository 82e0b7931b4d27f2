"""Runs the switch as `python -m softswitch`."""

import sys

from softswitch.cli import main

sys.exit(main(sys.argv[1:]))
