"""The distribution of demand around the forecast, learnt from the backtest's errors."""
