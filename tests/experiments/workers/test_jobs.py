import pytest

from splitway.errors import SplitwayError
from splitway.experiments.workers.jobs import Job, work


def test_a_worker_does_a_job_only_if_it_has_the_same_code(own_registries):
    job = Job.of(abs, -3)
    assert work(job) == 3
    with pytest.raises(SplitwayError, match="another version"):
        work(job._replace(code="other"))
