"""Compiles BMv2 JSON to one function in machine code. `assemble` is the place to start reading.

A header is one wide integer and a validity flag, and a metadata field is a variable, so LLVM drops
whatever is never read. The document arrives over the network: none of its text reaches the code,
each of its numbers is checked, and every loop that it can make is bounded.
"""
