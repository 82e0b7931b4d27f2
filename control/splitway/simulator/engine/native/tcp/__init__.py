"""The hosts' TCP. The engine calls `sender` and `receiver`, which know each other only by frames.

`recovery` repairs losses as Linux does, and asks `congestion` for the window of `newreno`, `cubic`
or `dctcp`. `reno` has no SACK, and so its own recovery. FINs, resets and checksums are in `linux`.
"""
