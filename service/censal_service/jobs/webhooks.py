"""Tell another system how a firing ended, signed as Standard Webhooks specifies."""

import logging
from contextlib import suppress
from datetime import timedelta

import pydantic_core
from standardwebhooks import Webhook

from censal_service.jobs import outbound
from censal_service.problems import NotFoundError, UpstreamError
from censal_service.settings import Settings
from censal_service.store.database import Database
from censal_service.store.firings import Firings
from censal_service.store.schema import Firing, Schedule, now

MAX_DELIVERIES = 8
BACKOFF = 4

log = logging.getLogger(__name__)


def deliver(firing_id: str, _attempt: int, database: Database, settings: Settings) -> None:
    """Try once to deliver a firing's webhook, and set the time of the next try if that fails."""
    firings = Firings(database)
    with suppress(NotFoundError):
        firing, schedule = firings.get(firing_id)
        if firing.webhook_due_at is None or firing.webhook_due_at > now():
            return
        try:
            _send(firing, schedule, settings)
        except UpstreamError as error:
            log.warning("A webhook failed: %s", error, extra={"fields": {"firing": firing.id}})
            wait = timedelta(
                seconds=settings.webhook_retry_seconds * BACKOFF**firing.webhook_attempts
            )
            again = firing.webhook_attempts + 1 < MAX_DELIVERIES
            again = again and not isinstance(error, outbound.GoneError)
            firings.record_delivery(firing, False, now() + wait if again else None)
        else:
            firings.record_delivery(firing, True, None)


def _send(firing: Firing, schedule: Schedule, settings: Settings) -> None:
    data = {
        "schedule": schedule.name,
        "firing": firing.id,
        "trigger": firing.trigger,
        "runs": firing.runs,
        "error": firing.error,
    }
    event = {"type": f"schedule.{firing.status}", "timestamp": firing.finished_at, "data": data}
    body, sent_at = pydantic_core.to_json(event), now()
    headers = {
        "Content-Type": "application/json",
        "webhook-id": firing.id,
        "webhook-timestamp": str(int(sent_at.timestamp())),
        "webhook-signature": Webhook(schedule.webhook_secret).sign(
            firing.id, sent_at, body.decode()
        ),
    }
    outbound.post(schedule.webhook_url or "", body, headers, settings)
