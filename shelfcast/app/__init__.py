"""The app in the browser. It shows the published results, and changes them through the same actions as the commands.

The server writes each page as HTML. A change is a JSON request with a key, so that repeating it does nothing twice.
"""
