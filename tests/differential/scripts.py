"""The scripts that both switches run. Running this module records BMv2's answers to the short ones.

.venv/bin/python -m tests.differential.scripts
"""

import json
from functools import partial

from splitway.model.choices import SwitchKind
from splitway.pipeline.build import compile_p4
from tests.differential import features_script, pipeline_script, requests_script
from tests.differential.probe import probing

RECORDING = features_script.FOLDER / "bmv2_answers.json"

SHORT = {
    "pipeline": partial(pipeline_script.run, seed=1, rounds=4, packets_a_round=400),
    "features": partial(features_script.run, seed=1, packets=800),
    "requests": requests_script.run,
}
LONG = {
    "pipeline": partial(pipeline_script.run, seed=2, rounds=10, packets_a_round=1200),
    "features": partial(features_script.run, seed=2, packets=4000),
    "requests": requests_script.run,
}


def answers(kind, script):
    with probing(kind) as probe:
        script(probe)
        return probe.answers


if __name__ == "__main__":
    outputs = features_script.PROGRAM, features_script.P4INFO
    compile_p4(features_script.FOLDER, "features.p4", *outputs)
    recorded = {name: answers(SwitchKind.BMV2, script) for name, script in SHORT.items()}
    RECORDING.write_text(json.dumps(recorded, indent=0) + "\n")
