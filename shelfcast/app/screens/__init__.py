"""A module for each screen, with its `ROUTES`. Its template and its script have the same name."""
