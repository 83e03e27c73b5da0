"""What a user can do to a home. An action gives back values and prints nothing: its caller does that.

`perform` carries one out, and `preview` shows what it would change.
"""
