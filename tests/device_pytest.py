"""What a device test finds under the name `pytest` inside the emulator."""


class raises:
    def __init__(self, kind, match=""):
        self.kind = kind
        self.match = match

    def __enter__(self):
        return self

    def __exit__(self, kind, value, traceback):
        assert kind, "nothing was raised"
        self.value = value
        if not issubclass(kind, self.kind):
            return False
        import re

        assert re.search(self.match, str(value)), str(value)
        return True
