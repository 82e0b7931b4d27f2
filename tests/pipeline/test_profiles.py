import json

import pytest

from splitway.errors import InputError
from splitway.formats.scenarios.policies import under_policy
from splitway.formats.scenarios.reading import load_scenario
from splitway.pipeline.build import PROFILES
from splitway.pipeline.compiled import pipeline_codec, pipeline_config, profile_of
from splitway.pipeline.profiles import Feature, profile_for, usable_profiles

ALL_OFF = dict.fromkeys(Feature, "off")
TABLE_OF = {Feature.PROTECTION: "watches", Feature.ICMP: "icmp_source"}
TECHNIQUES = [
    {"routing": "reactive"},
    {"routing": "congestion"},
    {"routing": {"method": "sote"}},
    {"splitter": "masks", "balancer": "masks"},
    {"balancer": "thr", "pinning": "on", "miss": "controller"},
]


@pytest.fixture
def scenario(tmp_path):
    def load(**sections):
        path = tmp_path / "n.yaml"
        path.write_text(json.dumps({"network": {"links": [["a", "b"]]}} | sections))
        return load_scenario(path)

    return load


@pytest.mark.parametrize("feature", Feature)
def test_the_profiles_that_cover_a_feature_are_those_that_have_its_table(scenario, feature):
    having = [profile for profile in PROFILES if TABLE_OF[feature] in pipeline_codec(profile).sizes]
    assert usable_profiles(scenario(policy=ALL_OFF | {feature: "on"})) == having


@pytest.mark.parametrize("technique", TECHNIQUES)
def test_the_technique_never_changes_the_profile(scenario, technique):
    assert usable_profiles(scenario(policy=ALL_OFF | technique)) == list(PROFILES)
    assert profile_for(scenario(policy={"icmp": "off"} | technique)) == "default"


def test_a_named_profile_is_the_only_one_and_stays_with_its_own_policy(scenario):
    assert usable_profiles(scenario(policy=ALL_OFF, profile="default")) == ["default"]
    named = scenario(policy=ALL_OFF, profile="minimal")
    assert profile_for(named.scaled(2)) == "minimal"
    assert profile_for(under_policy(named, "ecmp")) == "default"  # which has ICMP


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ("minimal", "minimal has no protection and no icmp, .* name the profile default"),
        ("minimum", "expected minimal or default or large, not 'minimum'; did you mean minimal"),
    ],
)
def test_a_profile_that_will_not_do_is_refused_with_one_that_will(scenario, profile, cause):
    with pytest.raises(InputError, match=f"n.yaml: .*profile.*: {cause}"):
        scenario(profile=profile)


def test_a_pipeline_is_known_by_its_cookie():
    assert [profile_of(pipeline_config(profile)) for profile in PROFILES] == list(PROFILES)
    assert profile_of(type(pipeline_config())()) is None
