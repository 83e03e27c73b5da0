"""Base models, all under one contract."""
