"""The rules that judge what a new load does to the sales before it. They run once for each load."""
