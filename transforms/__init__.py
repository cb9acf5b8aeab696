"""The actuarial mathematics: pure functions that read no file, clock or database."""
