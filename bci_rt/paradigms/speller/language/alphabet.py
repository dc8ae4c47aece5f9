"""Writing any text with the characters that a layout has."""

import unicodedata
from collections.abc import Iterable

# Letters that dropping an accent does not turn into plain ones.
_PLAIN = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th"}
_PLAIN |= {"’": "'", "‘": "'"}
_NORDIC = {"å": "aa", "ø": "oe"}
_CUSTOMS = {"de": {"ä": "ae", "ö": "oe", "ü": "ue"}, "da": _NORDIC, "nb": _NORDIC}
_CAPITALS = {"tr": {"i": "İ"}}


class Alphabet:
    """The one-character symbols of a layout, and how a language writes what they lack."""

    def __init__(self, symbols: Iterable[str], language: str = "") -> None:
        self.characters = frozenset(symbol for symbol in symbols if len(symbol) == 1)
        self._plain = _PLAIN | _CUSTOMS.get(language, {})
        self._capitals = _CAPITALS.get(language, {})
        self._known: dict[str, str] = {}

    def write(self, text: str) -> str:
        """`text` in this alphabet: `Grüße` may become `GRUESSE`. What cannot be written stays."""
        text = unicodedata.normalize("NFC", text)
        for character in set(text) - self._known.keys():
            self._known[character] = self._nearest(character)
        return "".join([self._known[character] for character in text])

    def _nearest(self, character: str) -> str:
        small = character.lower()
        parts = unicodedata.normalize("NFKD", small)
        bare = "".join(part for part in parts if not unicodedata.combining(part))
        forms = [character, self._capitals.get(character, character)]
        for plain in (small, self._plain.get(small, small), bare):
            forms += [plain.upper(), plain]
        return next((f for f in forms if f and self.characters.issuperset(f)), character)
