"""Writing published tables to other databases. It is imported only where a destination is set."""
