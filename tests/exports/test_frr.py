import re

import pytest

from splitway.errors import InputError
from splitway.exports.frr import frr_files
from tests.support import network_of, site_of


def test_fractional_weights_keep_their_proportions_and_names_stay_text():
    site = site_of(network_of(("x\nno router ospf", "b")))
    files = frr_files(site, [2.5, 7])
    assert [re.findall(r"cost (\d+)", text) for text in files.values()] == [["5"], ["14"]]
    assert "no router" not in "".join(files.values())
    with pytest.raises(InputError, match="do not fit"):
        frr_files(site, [0.5, 60000])
