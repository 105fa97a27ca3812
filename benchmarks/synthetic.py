"""Write LIBSVM text of any size: a few common and many rare features, and noisy linear labels."""

import numpy as np
from numba import njit

ENTRIES_PER_WRITE = 2**22  # tens of megabytes of text
LONGEST_ENTRY = len(" 123456789:.123")


def write(file, n_samples, n_features, nnz):
    rng = np.random.default_rng(0)
    lengths = np.diff(np.arange(n_samples + 1) * nnz // n_samples)
    with open(file, "wb") as output:
        for part in np.array_split(lengths, 1 + nnz // ENTRIES_PER_WRITE):
            output.write(_lines(part, n_features, rng).data)


@njit
def _lines(lengths, n_features, rng):
    text = np.empty(len("+1\n") * len(lengths) + LONGEST_ENTRY * lengths.sum(), np.uint8)
    end = 0
    for length in lengths:
        sign = end  # filled in once the row's score is known
        end = _put(text, end + 1, "1")
        score = rng.normal()
        index = 0
        for k in range(length):
            # One draw from each of `length` strata keeps the indices ascending.
            share = ((k + rng.random()) / length) ** 4
            index = max(index + 1, int(share * (n_features - length)))
            thousandths = 1 + int(999 * rng.random())
            end = _put(text, end, " ")
            end = _put_digits(text, end, index, 1)
            end = _put(text, end, ":")
            end = _put(text, end, ".")
            end = _put_digits(text, end, thousandths, 3)
            score += thousandths / 1000 * (index % 3 - 1)
        text[sign] = ord("+") if score > 0 else ord("-")
        end = _put(text, end, "\n")
    return text[:end]


@njit(inline="always")
def _put(text, start, character):
    text[start] = ord(character)
    return start + 1


@njit
def _put_digits(text, start, number, width):
    """Write `number`, with zeros in front up to `width`. Returns where it ends."""
    while number >= 10**width:
        width += 1
    for k in range(width - 1, -1, -1):
        text[start + k] = ord("0") + number % 10
        number //= 10
    return start + width
