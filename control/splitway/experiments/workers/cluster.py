"""Jobs on a Dask cluster. Its scheduler gives the job of a worker that dies to another."""

import logging
import time
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from splitway.errors import InputError, SplitwayError
from splitway.experiments.workers.jobs import Job, work

# In seconds.
_CONNECT_TIMEOUT = 10
_NO_WORKER_TIMEOUT = 120
_POLL_INTERVAL = 2


def on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[int, Any], None, None]:
    """Each job's number and result, as it finishes."""
    try:
        import distributed
    except ImportError:
        raise InputError("--cluster", "it needs Dask, which the extra [cluster] installs") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its failures become our errors
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError("--cluster", f"no Dask scheduler answers at {address}: {error}") from None
    try:
        with client:
            waiting = {
                client.submit(work, job, pure=False): number for number, job in enumerate(jobs)
            }
            while waiting:
                for run in _finished(client, list(waiting)):
                    yield waiting.pop(run), run.result()
    except distributed.KilledWorker:
        raise SplitwayError("one run has ended several workers, as when memory runs out") from None
    except (CancelledError, OSError):
        raise SplitwayError(f"the scheduler at {address} has been lost") from None
    except ImportError as error:
        raise SplitwayError(f"every machine of the cluster needs Splitway: {error}") from None


def _finished(client: Any, runs: Sequence[Any]) -> list[Any]:
    """Wait until some of the runs have finished, and return those."""
    import distributed

    had_workers_at = time.monotonic()
    while not (done := [run for run in runs if run.done()]):
        try:
            distributed.wait(runs, _POLL_INTERVAL, "FIRST_COMPLETED")
        except TimeoutError:
            if client.status != "running":
                raise ConnectionError from None
            if client.nthreads():
                had_workers_at = time.monotonic()
            elif time.monotonic() > had_workers_at + _NO_WORKER_TIMEOUT:
                cause = f"the cluster has had no worker for {_NO_WORKER_TIMEOUT} s"
                raise SplitwayError(cause) from None
    return done
