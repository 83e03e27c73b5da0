"""The papers' studies. The plan does not wait for them."""

STUDIES = (
    *("base_forecasts", "model_choice", "seasonal_indices"),
    *("proportions", "top_down_forecasts", "share_stability"),
    *("line_error_bins", "item_differentials", "composite_differentials", "strategy"),
    *("combination_weights", "combined_forecasts", "accuracy", "accuracy_summary", "lead_time_variance"),
)
"""Their tables, which a run of the plan alone leaves out. They are named here so that no method has to be imported."""
