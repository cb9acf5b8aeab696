"""What surrounds a nightly run, with or without Prefect: its calendar, its files, its status and who is told."""
