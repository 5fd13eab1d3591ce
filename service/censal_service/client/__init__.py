"""The Python client: DataFrames or files in, DataFrames out. It imports nothing of the server."""

from censal_service.client.client import Client
from censal_service.client.connection import ServiceError, ServiceWarning
from censal_service.client.runs import Run

__all__ = ["Client", "Run", "ServiceError", "ServiceWarning"]
