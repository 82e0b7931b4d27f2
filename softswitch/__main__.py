"""Runs the switch as `python -m softswitch`."""

import gc
import sys

from softswitch.cli import main

# A lab starts many of these, and collecting garbage would slow their start and their end.
gc.set_threshold(20_000)
code = main(sys.argv[1:])
gc.freeze()
sys.exit(code)
