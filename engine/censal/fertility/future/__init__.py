"""The future of fertility."""
