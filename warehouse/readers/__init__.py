"""Readers: each turns one kind of file into untyped rows under a header."""
