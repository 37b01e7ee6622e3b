"""Random numbers that are the same on every interpreter, and that allocate nothing."""


class Chance:
    def __init__(self, seed: int) -> None:
        self._state = (seed * 7919 + 12345) % 2147483646 + 1

    def below(self, limit: int) -> int:
        self._state = self._state * 48271 % 2147483647
        return (self._state >> 4) % limit
