import os

import pytest

from splitway.errors import SplitwayError
from splitway.experiments.workers.running import run_all
from splitway.model.progress import no_progress


def test_results_come_in_order_and_a_worker_that_dies_is_an_error():
    assert run_all(abs, [-3, 2, -1], "", no_progress) == [3, 2, 1]
    with pytest.raises(SplitwayError, match="a worker process died"):
        run_all(os._exit, [9, 9], "", no_progress)
