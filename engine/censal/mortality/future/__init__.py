"""The future of mortality."""
