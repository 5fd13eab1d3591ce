"""What a projection means for housing, schools and work."""

from censal.planning.households import project_households
from censal.planning.participation import project_participation

__all__ = ["project_households", "project_participation"]
