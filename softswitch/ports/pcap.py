"""Records an interface's frames in one direction."""

import struct
import time
from pathlib import Path

_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 1)  # Ethernet, µs
_RECORD_HEADER = struct.Struct("<IIII")


class PcapWriter:
    """An unbuffered pcap file, so that it can be read while the switch runs."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self._file.write(_FILE_HEADER)

    def write(self, frame: bytes) -> None:
        """Append a frame, stamped with the present time."""
        seconds, microseconds = divmod(time.time_ns() // 1000, 1_000_000)
        self._file.write(_RECORD_HEADER.pack(seconds, microseconds, len(frame), len(frame)) + frame)

    def close(self) -> None:
        """Close the file."""
        self._file.close()
