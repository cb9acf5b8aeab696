"""Prefect flows, the command line, the configuration, the demo book and the report."""
