"""Users' text on a terminal."""


def one_line(message: str) -> str:
    """Messages quote users' files, which may hold line breaks and terminal control codes."""
    joined = " ".join(message.splitlines())
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in joined)
