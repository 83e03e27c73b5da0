"""Out-of-sample error measures for every method."""
