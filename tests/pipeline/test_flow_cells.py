from splitway.pipeline import flow_cells
from tests.controller.rig import rigged
from tests.support import network_of, site_of

START = 1000  # seconds


def test_a_pin_is_live_in_its_own_epoch_until_its_idle_timeout():
    with rigged(site_of(network_of("ab")), pinning=2) as rig:
        for number in range(3):
            rig.clock.now = START + number / 2
            rig.walk("a", "b", number)
        words = rig.network.switches["a"].device.register_words
        epoch = rig.fabric.configs["a"].epoch
        live = [flow_cells.live_pins(words, epoch, START + later) for later in (1.9, 2.1, 2.6, 3.1)]
        assert live == [3, 2, 1, 0]
        assert flow_cells.live_pins(words, epoch + 1, START) == 0
