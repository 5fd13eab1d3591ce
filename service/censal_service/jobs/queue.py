"""The durable queue. This is the only module that knows DBOS.

Our own tables say what work there is and how it ended. DBOS hands each job to one worker, and to
another if that one dies. Its records can be thrown away: unfinished work is simply offered again.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from dbos import DBOS, SetWorkflowID

from censal_service.store.database import Database

# DBOS would derive a version from the code, and jobs queued before an upgrade would never run.
# Jobs hold only ids, so one version serves every release.
_APPLICATION_VERSION = "1"
_MAX_RECOVERIES = 10
_POLL_SECONDS = 10  # A worker that has room does not wait for this: it calls `take`.
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]
# A worker computes one run at a time, so a run that kills it takes no other run along.
_CONCURRENCY = {"computing": 1, "calling": 8}

# Takes the id of its subject, and how many workers have started on this job.
Task = Callable[[str, int], None]

_tasks: dict[str, Task] = {}


@dataclass(frozen=True)
class Job:
    queue: str  # "computing" or "calling"
    task: str
    subject_id: str
    repeat: int = 0  # tells apart jobs that do the same task on the same subject

    @property
    def id(self) -> str:
        return f"{self.task}-{self.subject_id}-{self.repeat}"


@DBOS.workflow(name="censal_job", max_recovery_attempts=_MAX_RECOVERIES)
def _job(task: str, subject_id: str) -> None:
    _perform(task, subject_id)


@DBOS.step(name="censal_task")
def _perform(task: str, subject_id: str) -> None:
    status = DBOS.get_workflow_status(DBOS.workflow_id or "")
    _tasks[task](subject_id, (status and status.recovery_attempts) or 1)


def start(database: Database, worker_id: str, tasks: Mapping[str, Task]) -> None:
    """Start taking jobs, beginning with any that this `worker_id` left unfinished."""
    _tasks.update(tasks)
    url = database.url
    if database.is_sqlite:
        # A file of its own, so that its polling never waits behind a run that is being stored.
        url = url.set(database=f"{url.database}-queue")
    DBOS(
        config={
            "name": "censal",
            "system_database_url": url.render_as_string(hide_password=False),
            "application_version": _APPLICATION_VERSION,
            "executor_id": worker_id,
            "log_level": "WARNING",
            "sys_db_pool_size": 5,
        }
    )
    DBOS.launch()
    for name, concurrency in _CONCURRENCY.items():
        DBOS.register_queue(
            name, worker_concurrency=concurrency, polling_interval_sec=_POLL_SECONDS
        )


def offer(job: Job) -> None:
    """Queue a job, unless some worker already has."""
    with SetWorkflowID(job.id):
        DBOS.enqueue_workflow(job.queue, _job, job.task, job.subject_id)


def take(queue: str) -> None:
    """Have this worker start the jobs that wait in a queue, so far as it has room."""
    DBOS.wake_queue(queue)


def take_over(worker_ids: list[str]) -> None:
    """Put the jobs of dead workers back in the queue."""
    DBOS.recover_workflows(worker_ids)


def forget_ended() -> None:
    ended = DBOS.list_workflows(status=_ENDED, limit=5_000, load_input=False, load_output=False)
    if ended:
        DBOS.delete_workflows([workflow.workflow_id for workflow in ended])


def held() -> dict[str, str | None]:
    """The id of each job that is under way, with its worker; or that is waiting, with None."""
    jobs = DBOS.list_queued_workflows(load_input=False, load_output=False)
    return {job.workflow_id: job.executor_id if job.status == "PENDING" else None for job in jobs}


def stop(wait_seconds: int) -> None:
    """Take no more jobs, and give those in hand some time to finish."""
    DBOS.destroy(workflow_completion_timeout_sec=wait_seconds)
