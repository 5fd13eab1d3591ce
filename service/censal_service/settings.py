"""Settings, read from environment variables that begin with `CENSAL_`."""

from typing import Annotated

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def _split(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


PATH_PREFIX = r"^(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*/?$"

CommaSeparated = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    """docs/operation.md says what each one does."""

    model_config = SettingsConfigDict(env_prefix="CENSAL_", env_ignore_empty=True, frozen=True)

    database_url: str = "sqlite:///censal.db"
    cors_origins: CommaSeparated = ()
    outbound_hosts: CommaSeparated = ()
    trusted_proxies: CommaSeparated = ()
    root_path: Annotated[str, Field(pattern=PATH_PREFIX)] = ""

    max_json_bytes: PositiveInt = 64 * 2**20
    max_json_depth: PositiveInt = 32
    max_upload_bytes: PositiveInt = 256 * 2**20
    max_unpacked_bytes: PositiveInt = 2**30
    max_workbook_cells: PositiveInt = 20_000_000
    max_result_cells: PositiveInt = 100_000_000
    max_horizon_years: PositiveInt = 1_000
    max_queued_runs: PositiveInt = 1_000
    max_requests_per_minute: PositiveInt = 12_000
    max_immediate_cells: int = 200_000
    max_immediate_seconds: PositiveFloat = 10
    max_request_memory_bytes: PositiveInt = 2 * 2**30
    max_request_seconds: PositiveFloat = 600
    max_run_memory_bytes: PositiveInt = 4 * 2**30
    max_run_seconds: PositiveFloat = 7_200
    max_stored_bytes: PositiveInt | None = None
    keep_runs_days: Annotated[float, Field(gt=0, le=100_000)] | None = None
    keep_schedule_results: PositiveInt | None = None

    processes: PositiveInt | None = None

    worker_id: str | None = None
    worker_timeout_seconds: PositiveFloat = 30
    outbound_timeout_seconds: PositiveFloat = 60
    webhook_retry_seconds: PositiveFloat = 5

    @property
    def prunes(self) -> bool:
        return bool(self.keep_runs_days or self.keep_schedule_results)
