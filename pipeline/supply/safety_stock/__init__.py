"""Safety stock and reorder points, and the service that they gave in the backtest."""
