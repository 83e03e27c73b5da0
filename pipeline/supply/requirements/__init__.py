"""All that a stock must serve: the plan, customers' orders, and what kits need of their parts."""
