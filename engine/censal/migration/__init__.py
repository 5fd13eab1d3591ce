"""Net migration: what it was between censuses, and what it may be."""

from censal.migration.estimation import estimate_net_migration
from censal.migration.projection import project_migration

__all__ = ["estimate_net_migration", "project_migration"]
