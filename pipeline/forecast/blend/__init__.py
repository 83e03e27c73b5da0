"""A weighted mean of the models and the learner."""
