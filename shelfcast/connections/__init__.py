"""Reaching other systems: secrets from the environment, databases, and retries."""
