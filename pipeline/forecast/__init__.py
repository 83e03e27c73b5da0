"""The recommended forecast, and how sure it is."""
