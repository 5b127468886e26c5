"""Names beside the marks of a picture, where they hide nothing."""

from collections.abc import Iterator

# A label's box has room for the larger letters of a narrow screen.
_LETTER, _WIDE_LETTER, LINE = 11, 16, 15

# A centre, and half the width and height.
Box = tuple[float, float, float, float]
Label = tuple[float, float, str]


def placed(names: list[str], marks: list[Box], taken: list[Box], width: int, height: int) -> Iterator[Label]:
    """Put each name above, below or beside its mark, and add its box to `taken`. With no room, skip it."""
    for name, (x, y, half, _) in zip(names, marks, strict=True):
        across, up = sum(map(_letter_width, name)) / 2, LINE / 2
        for right, down in ((0, -1), (0, 1), (1, 0), (-1, 0)):
            at = min(max(x + right * (half + across + 3), across), width - across), y + down * (half + up + 2)
            free = all(abs(at[0] - a) >= across + w or abs(at[1] - b) >= up + h for a, b, w, h in taken)
            if free and up <= at[1] <= height - up:
                taken.append((*at, across, up))
                yield round(at[0], 1), round(at[1], 1), name
                break


def _letter_width(letter: str) -> int:
    return _LETTER if letter.isdigit() or (letter.islower() and letter not in "mw") else _WIDE_LETTER
