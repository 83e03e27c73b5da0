"""From loaded rows to a panel on one calendar."""
