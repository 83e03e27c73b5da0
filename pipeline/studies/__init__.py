"""The papers' studies. The plan does not wait for them."""
