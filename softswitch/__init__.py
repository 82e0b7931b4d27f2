"""An embedded P4 switch: runs p4c's BMv2 JSON and serves P4Runtime.

It knows no particular program. Where it differs from `simple_switch_grpc`, it is wrong. Its stable
interface is the command line and P4Runtime; the modules are internal.
"""
