"""The steps of a run. Each reads tables from the run folder, calls transforms and writes tables."""
