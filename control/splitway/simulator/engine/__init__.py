"""A discrete-event simulator of embedded switches, links and hosts.

Every packet is real bytes, and crosses the P4 program that its switch has been given. Of that
program, the engine knows only its `ProgramTraits`.
"""
