"""Generated requests to every route: no 5xx, and no answer outside the schema."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.service.harness import Processes
from tests.support import ROOT

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]

schema = schemathesis.openapi.from_path(ROOT / "openapi/openapi.json").exclude(
    path_regex="template$"
)
schema.config.phases.coverage.enabled = False


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with Processes(f"sqlite:///{tmp_path_factory.mktemp('fuzz')}/censal.db") as processes:
        yield str(processes.serve("--no-worker")[1].base_url)


@schema.parametrize()
@settings(
    max_examples=3, phases=[Phase.explicit, Phase.generate], suppress_health_check=list(HealthCheck)
)
def test_generated_requests(case, address):
    case.validate_response(case.call(base_url=address, timeout=90), checks=CHECKS)
