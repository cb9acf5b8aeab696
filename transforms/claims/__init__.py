"""Triangles, reserves and their cash flows."""
