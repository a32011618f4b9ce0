"""Reading long runs of plain numbers at the speed of the simulator."""

import numpy as np

from simcore.numerics.arrays import Array, Floats, Ints
from simcore.numerics.jit import kernel

# Up to this many digits, digits / 10**decimals is the correctly rounded value.
_EXACT_DIGITS = 15


def plain_numbers(text: str) -> tuple[Floats, Ints] | None:
    """The numbers in `text`, and how many of `[`, `]` and `,` come before each.

    Returns None if it holds anything but those, white space, and short decimals such as 12 or
    0.5. The caller then takes its slow way, which can also say what is wrong.
    """
    if not text.isascii():
        return None
    numbers, marks, plain = _scan(np.frombuffer(f"{text} ".encode(), np.uint8))
    return (numbers, marks) if plain else None


@kernel
def _scan(text: Array) -> tuple[Floats, Ints, bool]:
    numbers, marks = np.empty(len(text) // 2), np.empty(len(text) // 2, np.int64)
    found, marks_seen, value, digits, scale = 0, 0, 0, 0, 0
    for byte in text:
        if 48 <= byte <= 57 and digits < _EXACT_DIGITS and (value or scale or not digits):
            value, digits, scale = 10 * value + byte - 48, digits + 1, 10 * scale
        elif byte == 46 and digits and not scale:
            scale = 1
        elif byte in (32, 44, 91, 93, 9, 10) and scale != 1:
            if digits:
                numbers[found], marks[found] = value / scale if scale else value, marks_seen
                found, value, digits, scale = found + 1, 0, 0, 0
            marks_seen += byte > 32
        else:
            return numbers, marks, False
    return numbers[:found], marks[:found], True
