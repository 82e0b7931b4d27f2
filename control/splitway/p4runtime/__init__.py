"""A P4Runtime client. It takes names and ids from P4Info, and knows no particular pipeline.

`Switch` and the reconciler keep a switch in a desired state, fast, with entries of plain numbers.
`named` builds and reads single messages of any program, from names and values that people write.
"""
