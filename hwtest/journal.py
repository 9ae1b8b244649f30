"""What a test did, in words and as instrument traffic."""

_LONGEST_MESSAGE = 300


class Journal:
    def __init__(self) -> None:
        self.steps: list[str] = []
        self.traffic: list[str] = []
        self.wirings: list[frozenset[int]] = []
        self.messages = 0
        """Since the bench was opened."""

    def step(self, text: str) -> None:
        self.steps.append(text)
        self.traffic.append(f"# {text}")

    def message(self, instrument: str, direction: str, text: str) -> None:
        self.messages += 1
        self.traffic.append(f"{instrument} {direction} {text[:_LONGEST_MESSAGE]}")

    def clear(self) -> None:
        self.steps.clear()
        self.traffic.clear()
        self.wirings.clear()
