"""Sexes and ages, and the births and deaths that go with them."""
