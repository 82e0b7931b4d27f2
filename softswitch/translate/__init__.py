"""Translates BMv2 JSON to one Python function, once, when the program is loaded.

A packet header is one integer and a validity flag, so a field that is never read costs nothing. A
metadata field is a local variable. The document arrives over the network and the result is
executed, so none of its text reaches the source except as a number or through `identifier`.
"""
