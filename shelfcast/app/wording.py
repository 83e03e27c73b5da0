"""Messages as the app shows them. They are written for the command line, and name its commands and flags."""


def for_planners(text: str) -> str:
    return text.replace("`", "")
