"""From users' files to loads in the warehouse."""
