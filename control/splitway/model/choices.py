"""The named options of the command line. This module is light, so that `--help` is quick."""

from enum import StrEnum

FIRST_GRPC_PORT = 50051


class Method(StrEnum):
    """How a plan's weights and split ratios are chosen."""

    ECMP = "ecmp"
    OPTIMAL = "optimal"


class SwitchKind(StrEnum):
    """The two switches that run the pipeline."""

    BMV2 = "bmv2"
    EMBEDDED = "embedded"


class Paper(StrEnum):
    """The papers whose experiments can be reproduced."""

    MASKS = "masks"
    LABELS = "labels"
    THR = "thr"


class AddressField(StrEnum):
    """The address that masks look at."""

    DST = "dst"
    SRC = "src"
