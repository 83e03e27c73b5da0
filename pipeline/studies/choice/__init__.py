"""Each series' own model, chosen as Gross & Sohl do."""
