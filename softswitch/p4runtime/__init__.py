"""P4Runtime, with the checks and status codes of `simple_switch_grpc`.

Checks come in BMv2's order, because a request with two faults is answered by the first one found.
"""
