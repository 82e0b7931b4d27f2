"""The compiled pipeline, ready to send to a switch."""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

from finsy.proto import p4r
from google.protobuf import text_format

from splitway.p4runtime.codec import Codec, shared_codec
from splitway.pipeline import build


def pipeline_config(profile: str = build.DEFAULT_PROFILE) -> p4r.ForwardingPipelineConfig:
    """The program and its P4Info, with a cookie that identifies them. Raises if they are stale."""
    return _built_config(profile)


@functools.cache
def _built_config(profile: str) -> p4r.ForwardingPipelineConfig:
    build.require_fresh(build.ROOT)
    program, p4info = build.outputs(profile)
    return load_config(build.ROOT / program, build.ROOT / p4info)


def load_config(program_file: Path, p4info_file: Path) -> p4r.ForwardingPipelineConfig:
    """Read p4c's two outputs."""
    program = program_file.read_bytes()
    p4info = p4info_file.read_bytes()
    config = p4r.ForwardingPipelineConfig(p4_device_config=program)
    # A newer p4c may describe more than finsy's messages have fields for.
    text_format.Parse(p4info, config.p4info, allow_unknown_field=True)
    config.cookie.cookie = int.from_bytes(hashlib.sha256(program + p4info).digest()[:8])
    return config


def pipeline_configs(
    profiles: Iterable[str] = build.PROFILES,
) -> list[p4r.ForwardingPipelineConfig]:
    """The pipelines of some profiles, or of all."""
    return [pipeline_config(profile) for profile in profiles]


def profile_of(config: p4r.ForwardingPipelineConfig) -> str | None:
    """The profile that a pipeline is, or None if it is not this release's."""
    for profile in build.PROFILES:
        if pipeline_config(profile).cookie == config.cookie:
            return profile
    return None


@functools.cache
def pipeline_codec(profile: str = build.DEFAULT_PROFILE) -> Codec:
    """The codec for a profile's P4Info. The default's also encodes for a smaller one."""
    return shared_codec(pipeline_config(profile).p4info)
