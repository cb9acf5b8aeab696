"""Helpers and plain-loop references that the tests share."""
