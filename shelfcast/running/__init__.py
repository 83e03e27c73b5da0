"""Making versions from a home's inputs: their keys, the cache, the workers, and publishing."""
