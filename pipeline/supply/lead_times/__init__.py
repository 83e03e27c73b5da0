"""Lead times as receipts of goods show them."""
