"""Dagster definitions: thin assets over the pipeline and the warehouse."""
