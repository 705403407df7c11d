"""An operator who presses no key, for benchmarks that run sessions."""

from contextlib import nullcontext


class Unattended:
    present = False

    def attending(self):
        return nullcontext()

    def poll(self):
        return []

    def tell(self, text, warning=False):
        pass

    def update(self, status):
        pass
