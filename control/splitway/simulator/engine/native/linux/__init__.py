"""What a user's own program could tell of a Linux host, as a layer below `udp` and `tcp`.

Those write plain frames, with sequence numbers from 0, and trust what they are given. `outgoing`
makes each frame what Linux would send, and `incoming` passes up only what Linux would take.

A packet's flow is known by its tag, which no program can see, so addresses, ports and sequence
numbers may be translated on the way. One without a tag, such as a reset, goes by its bytes.
"""
