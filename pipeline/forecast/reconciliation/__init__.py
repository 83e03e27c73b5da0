"""Making the forecasts add up: within the tree of lines and items, and across groups."""
