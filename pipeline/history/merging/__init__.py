"""What one later load does to the sales before it."""
