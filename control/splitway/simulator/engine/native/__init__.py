"""The part of the simulator that runs as machine code: everything that happens to a packet.

It is written in the subset that `softswitch.native.marks` describes. `loop` is the way in.
"""
