"""The 21 ways of combining member forecasts."""
