"""Rolling origins: which to use, how the work is split, and the fits at each."""
