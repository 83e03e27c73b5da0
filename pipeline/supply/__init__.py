"""From the plan to stock: the terms of supply, safety stock and orders."""
