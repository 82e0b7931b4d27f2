"""The forwarding model: where the switches' desired state sends a packet.

`switch` says what one switch does, `traffic` which packets are meant, and `walk` follows them from
switch to switch over the links of a `model`. `trace` and `downstream` ask questions of a walk.
"""
