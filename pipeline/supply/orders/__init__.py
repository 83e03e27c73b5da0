"""What to order now, and how the stock will go from here."""
