"""The member that is trained across the catalogue: boosted trees on the recent sales of every node."""
