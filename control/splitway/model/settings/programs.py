"""What a scenario may set for a switch that runs the user's own program."""

from typing import Annotated

from pydantic import Field

CpuPort = Annotated[int, Field(ge=1, le=510)]  # to BMv2, 0 means none, and 511 drops
PriorityQueues = Annotated[int, Field(ge=1, le=8)]  # its `priority` has three bits
