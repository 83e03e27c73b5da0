"""The recommended forecast: a weighted mean of methods, reconciled over the tree."""
