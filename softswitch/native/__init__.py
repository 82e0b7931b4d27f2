"""Machine code from Python, by way of LLVM. It knows nothing of P4.

There are two ways in. `builder` is for code that follows from data, as a P4 program's does. A
function that is marked `@native` is ordinary Python in a small subset, and still runs uncompiled.
Numba compiles a larger subset, but would add a second and 100 MB to every switch.
"""
