"""Tell which Windows code page a few names are in.

A header has too few letters for the detectors that go by running text. So each code page decodes
the bytes, and the reading wins that is least surprising, in bits, in a language of that page.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import partial
from itertools import pairwise

SHARED_SIGNS = "µμ°º²³·±"
"""Signs of units, which say little about the language."""

_PUNCTUATION = "\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u2026\xd7€©®™№℃"
_SAMPLE_BYTES = 2000
_UNLIKELY = 14.0
_OUT_OF_PLACE = 8.0

# The letters beyond ASCII, one language to a word.
_WESTERN = "äöüß éèêàâçîïôûùëœ áéíóúñüª ãõçáéíóúâêôàüª àèéìòù åäöé æøåé"
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ"
_TURKISH = "çğıİöşü"
# Whole alphabets, from the commonest letter on.
_CYRILLIC = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіїєёъґ"
_GREEK = "αοετινσςρκπμυληάόίέδγωήύχθφώβξζψϊ"
_HEBREW = "יוהמלארתבשנעדקחפםכסגטצןזףךץ"
_ARABIC = "اليمونرتبةعدسفهكقأحجشطصىخإزضثذغئءظآؤ"
# What Chinese, Japanese and Korean headers speak of: muscles, sides, times and channels.
_USUAL_IDEOGRAMS = (
    "肌筋心电電图図圖时時间間通道左右上下前后後内內外侧側中大小长長短头頭二三四角直斜方股腿臂腕肱胸"
    "腹背腰肩颈頸胫脛骨腓肠腸比目鱼魚竖豎脊屈伸指桡橈尺膈臀广広僧帽力压壓圧采採样樣率频頻周波数數号"
    "號信秒单単位名称日期试試验験测測定量记記录録标標开開始结終了束度速加"
    "근육심전도시간채널좌우측상하완이두삼대퇴직경골비복승모광배가자미초압력신호주파수샘플링"
)
# The bytes of the characters in everyday use, which each standard lists first.
_EVERYDAY = {
    "gbk": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x88-\x98].",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6].",
}
DOUBLE_BYTE_PAGES = tuple(_EVERYDAY)


def guess_code_page(foreign: bytes) -> str:
    """Return the likeliest code page of text that is not UTF-8."""
    words = dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", foreign[: 2**18]))
    sample = b" ".join(words)[:_SAMPLE_BYTES]

    def surprise(code_page: str) -> float:
        rarity, measure = _PAGES[code_page]
        return rarity + measure(f" {sample.decode(code_page, 'replace')} ")

    return min(_PAGES, key=surprise)


def _sign(before: str, sign: str, after: str) -> float:
    if sign not in SHARED_SIGNS + _PUNCTUATION:
        return _UNLIKELY + _OUT_OF_PLACE * (sign == "\ufffd")
    within_a_word = before.isalpha() and after.isalpha() and sign not in "\u2019·\xa0"
    return 4 + _OUT_OF_PLACE * (within_a_word or not (before + after).isascii())


def _capitals_within_words(text: str) -> float:
    pairs = (a + b for a, b in pairwise(text) if a.islower() and b.isupper() and a not in "µμ")
    return _OUT_OF_PLACE * sum(not pair.isascii() for pair in pairs)


def _surroundings(text: str) -> list[tuple[str, str, str]]:
    """Return each character beyond ASCII, between its neighbours."""
    return [(text[i - 1], c, text[i + 1]) for i, c in enumerate(text) if not c.isascii()]


def _accented(languages: str, text: str) -> float:
    """Accents come from one language, and are scattered among plain letters."""
    found = _surroundings(text)
    bits = min(
        sum(3 if c in letters + letters.upper() else _sign(a, c, b) for a, c, b in found)
        for letters in languages.split()
    )
    crowded = sum(
        2 * (not a.isascii()) + 4 * (not a.isascii() and not b.isascii()) for a, _, b in found
    )
    without_plain_letters = re.findall(r" [^\0-\x7f]{2,}(?= )", text)
    return (
        bits + crowded + _OUT_OF_PLACE * len(without_plain_letters) + _capitals_within_words(text)
    )


def _alphabetic(alphabet: str, text: str) -> float:
    """Words are wholly in the alphabet, and mostly of its common letters."""
    bits = _capitals_within_words(text)
    for before, letter, after in _surroundings(text):
        if (rank := alphabet.find(letter.lower())) < 0 or letter + after == "μV":
            bits += _sign(before, letter, after)
        else:
            is_mixed = re.search("[A-Za-z]", before + after) is not None
            bits += 3 + rank / 7 + 0.5 * letter.isupper() + _OUT_OF_PLACE * is_mixed
    return bits


def _ideographic(code_page: str, text: str) -> float:
    bits = 0.0
    for before, character, after in _surroundings(text):
        name = unicodedata.name(character, "")
        if character in _USUAL_IDEOGRAMS + SHARED_SIGNS + _PUNCTUATION:
            bits += 5
        elif name.startswith(
            ("HIRAGANA", "KATAKANA", "HALFWIDTH KATA", "FULLWIDTH", "IDEOGRAPHIC")
        ):
            bits += 7
        else:
            is_everyday = re.match(_EVERYDAY[code_page], character.encode(code_page, "replace"))
            bits += 11.5 if is_everyday else 18 + _OUT_OF_PLACE * (character == "\ufffd")
        bits += _OUT_OF_PLACE / 2 * (re.search("[a-z]", before + after) is not None)
    return bits


# For each page, how much rarer it is than the Western one, and its measure of surprise.
_PAGES: dict[str, tuple[float, Callable[[str], float]]] = {
    "cp1252": (0, partial(_accented, _WESTERN)),
    "cp1250": (3, partial(_accented, _CENTRAL)),
    "cp1254": (4, partial(_accented, _TURKISH)),
    "cp1251": (2, partial(_alphabetic, _CYRILLIC)),
    "cp1253": (5, partial(_alphabetic, _GREEK)),
    "cp1255": (6, partial(_alphabetic, _HEBREW)),
    "cp1256": (8, partial(_alphabetic, _ARABIC)),
    "gbk": (2, partial(_ideographic, "gbk")),
    "cp932": (2, partial(_ideographic, "cp932")),
    "cp949": (3, partial(_ideographic, "cp949")),
    "cp950": (4, partial(_ideographic, "cp950")),
}
