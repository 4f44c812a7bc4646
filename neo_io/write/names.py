"""Channel names for formats that hold only ASCII."""

import unicodedata

# Letters that Unicode does not split into a plain one and an accent.
_SPELLINGS = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "þ": "th"}
_TABLE = str.maketrans(
    {"μ": "u", "–": "-"}
    | _SPELLINGS
    | {letter.upper(): plain.upper() for letter, plain in _SPELLINGS.items() if letter != "ß"}
)


def without_accents(name: str) -> str:
    """Spell Latin letters in ASCII, and leave those of other scripts."""
    letters = unicodedata.normalize("NFKD", name).translate(_TABLE)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
