"""Runs the command line as `python -m splitway`."""

from splitway.cli import main

main()
