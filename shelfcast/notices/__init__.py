"""Telling people of a night's run, by mail or in a chat. Apprise loads only where there is a notice to send."""
