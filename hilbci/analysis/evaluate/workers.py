"""Runs evaluation jobs on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError

from joblib import Parallel, cpu_count, delayed

from hilbci.analysis.evaluate.folds import FoldResult, Job, check_job, run_job
from hilbci.core.errors import HilbciError
from hilbci.system.extras import install_advice

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def run_jobs(
    jobs: Sequence[Job],
    processes: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[FoldResult]:
    """Run the jobs, and return their results in the jobs' order, however they were run.

    They run on the Dask cluster at `scheduler` if there is one, and otherwise in `processes` local
    processes, by default one for each core. `progress(done, total)` is called on the caller's
    thread. Raises HilbciError if a job is refused or fails, or the cluster does.
    """
    for job in jobs:
        check_job(job)
    findings = []
    progress(0, len(jobs))
    results = _on_cluster(jobs, scheduler) if scheduler else _locally(jobs, processes)
    for finding in results:
        findings.append(finding)
        progress(len(findings), len(jobs))
    return findings


def _locally(jobs: Sequence[Job], processes: int | None) -> Iterable[FoldResult]:
    parallel = Parallel(min(processes or cpu_count(), len(jobs)), return_as="generator")
    findings: Iterable[FoldResult] = parallel(delayed(run_job)(job) for job in jobs)
    return findings


def _on_cluster(jobs: Sequence[Job], address: str) -> Iterator[FoldResult]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise HilbciError(f"--scheduler needs Dask. {install_advice('cluster')}") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HilbciError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            # The recordings travel with the jobs, so workers need no shared disk.
            for future in client.map(run_job, client.scatter(list(jobs), hash=False), pure=False):
                yield future.result()
        except (OSError, ImportError, KilledWorker, CancelledError) as error:
            raise HilbciError(
                f"The cluster at {address} failed ({error!r}). It needs running workers with this "
                "version of hilbci installed."
            ) from None
