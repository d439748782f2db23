"""Many short texts in little memory: as objects, each would take 57 bytes more than its length."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

_BLOCK = 1024


class PackedTexts(Sequence[str]):
    """Texts with no line end in them, joined in blocks."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._blocks: list[str] = []
        self._tail: list[str] = []
        self._opened = -1, list[str]()
        for text in texts:
            self.append(text)

    def append(self, text: str) -> None:
        if len(self._tail) == _BLOCK:
            self._blocks.append("\n".join(self._tail))
            self._tail = []
        self._tail.append(text)

    def pop(self) -> None:
        self._tail.pop()
        if self._blocks and not self._tail:
            self._tail, self._opened = self._blocks.pop().split("\n"), (-1, [])

    def __len__(self) -> int:
        return len(self._blocks) * _BLOCK + len(self._tail)

    def __iter__(self) -> Iterator[str]:
        blocks = (block.split("\n") for block in self._blocks)
        return itertools.chain(itertools.chain.from_iterable(blocks), self._tail)

    def __getitem__(self, index: Any) -> Any:
        rows = range(len(self))[index]
        if isinstance(rows, range):
            return [self[row] for row in rows]
        block, place = divmod(rows, _BLOCK)
        if block == len(self._blocks):
            return self._tail[place]
        if self._opened[0] != block:
            self._opened = block, self._blocks[block].split("\n")
        return self._opened[1][place]
