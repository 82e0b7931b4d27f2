"""The scripts that both switches run. Running this module records BMv2's answers to the short ones.

.venv/bin/python -m tests.differential.scripts
"""

import json
from functools import partial

from splitway.model.choices import SwitchKind
from splitway.pipeline.build import DEFAULT_PROFILE, PROFILES, compile_p4
from tests.differential import (
    copies_script,
    features_script,
    language_script,
    pipeline_script,
    requests_script,
    resources_script,
)
from tests.differential.probe import probing

RECORDING = features_script.FOLDER / "bmv2_answers.json"

SHORT = {
    "pipeline": partial(pipeline_script.run, seed=1, rounds=4, packets_a_round=400),
    "features": partial(features_script.run, seed=1, packets=800),
    "copies": partial(copies_script.run, seed=1, packets=400),
    "requests": requests_script.run,
    "resources": partial(resources_script.run, seed=1, rounds=3),
    "language": partial(language_script.run, seed=1, packets=800),
}
LONG = {
    "pipeline": partial(pipeline_script.run, seed=2, rounds=10, packets_a_round=1200),
    "features": partial(features_script.run, seed=2, packets=4000),
    "copies": partial(copies_script.run, seed=2, packets=1600),
    "requests": requests_script.run,
    "resources": partial(resources_script.run, seed=2, rounds=12),
    "language": partial(language_script.run, seed=2, packets=3000),
}
SMALLER_PROFILES = {
    f"{profile} profile": partial(
        pipeline_script.run, seed=3, rounds=6, packets_a_round=1200, profile=profile
    )
    for profile in PROFILES[: PROFILES.index(DEFAULT_PROFILE)]
}
LONG |= SMALLER_PROFILES


def answers(kind, script):
    with probing(kind) as probe:
        script(probe)
        return probe.answers


if __name__ == "__main__":
    for script in (features_script, copies_script, resources_script, language_script):
        compile_p4(script.FOLDER, f"{script.PROGRAM.stem}.p4", script.PROGRAM, script.P4INFO)
    recorded = {name: answers(SwitchKind.BMV2, script) for name, script in SHORT.items()}
    RECORDING.write_text(json.dumps(recorded, indent=0) + "\n")
