"""A P4Runtime client. It takes names and ids from P4Info, and knows no particular pipeline.

It covers match-action tables, counters, indexed meters, clone sessions and packet I/O. It has no
action profiles, multicast groups, registers, digests, direct meters or idle timeouts.
"""
