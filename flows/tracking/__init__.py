"""Runs that Prefect tracks: the flows, their server and the Dask cluster. Importing the package itself is cheap."""
