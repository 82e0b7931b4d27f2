import os

import pytest

from splitway.errors import SplitwayError
from splitway.lab import switches
from splitway.model.choices import SwitchKind


@pytest.mark.parametrize("usage", ["--device-id", "--notifications-addr"])
def test_bmv2_gets_only_the_options_that_its_build_has(tmp_path, monkeypatch, usage):
    program = tmp_path / switches.BMV2
    program.write_text(f'#!/bin/sh\necho "{usage}:" "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(switches, "_bmv2_usage", switches._bmv2_usage.__wrapped__)
    with (
        switches.SwitchProcess(SwitchKind.BMV2, []) as process,
        pytest.raises(SplitwayError, match="--no-p4") as failure,
    ):
        process.wait_until_listening()
    assert ("--notifications-addr ipc" in str(failure.value)) == (usage == "--notifications-addr")
