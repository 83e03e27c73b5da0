"""What is going on in each series: one-offs, kinds of zeros, changes of level. Recognised once, for every stage."""
