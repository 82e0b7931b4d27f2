"""The controller as a process: real switches, the real clock, signals, and HTTP."""
