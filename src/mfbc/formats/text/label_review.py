"""The review of a file's labels: ids written as floats, and notes on labels that look like mistakes."""

import unicodedata

from mfbc.formats.contents import Contents
from mfbc.formats.errors import quoted
from mfbc.formats.parts import Part
from mfbc.formats.text.labels import FLOAT_ID, PLAIN_INTEGER
from mfbc.graph.labels import Labels
from mfbc.graph.tables.cells import NUMBER

SPREADSHEET_ERRORS = {"#N/A", "#NV", "#REF!", "#BEZUG!", "#VALUE!", "#WERT!", "#NAME?"}
# Maps typographic apostrophes and dashes to ASCII, and deletes invisible characters.
ASCII_PUNCTUATION = str.maketrans("\u2018\u2019\u2010\u2013\u2014", "''---", "\u00ad\u200b\u200e\u200f\u2060")
# The number of labels checked for typing slips: nobody types more. Each costs about a microsecond.
MAX_COMPARED = 50_000
SAMPLED = 100  # The first labels, which show whether a file's labels are mostly numbers.


def review_labels(contents: Contents, part: Part) -> None:
    """Make one vertex of ids such as 2 and 2.0, and add the notes on labels that may be mistakes."""
    if example := _merge_float_ids(contents, part):
        contents.notes.append(f"ids written as floats taken as integers, such as {example}")
    contents.notes += label_notes(contents.labels, part)


def _merge_float_ids(contents: Contents, part: Part) -> str | None:
    """Merge labels such as 2.0 into 2, if some id is written in both ways, and return an example.

    A frame turns a column of ids into floats once it has had a missing value. Beside a label such as 2.1, the
    decimals are meant, and stay.
    """
    first = part.first_labels(contents.labels, SAMPLED)
    if not any(isinstance(text, str) and NUMBER.fullmatch(text) for text in first):
        return None
    texts = part.own_labels(contents.labels).tolist()
    dotted = {text: FLOAT_ID.fullmatch(text) for text in texts if "." in text and NUMBER.fullmatch(text)}
    whole = {text: match[1] for text, match in dotted.items() if match}
    if (example := part.first(whole)) is None or part.total(len(dotted) - len(whole)):
        return None
    merged = part.merge_labels([whole.get(text, text) for text in texts], contents.tails, contents.heads)
    if merged is None:
        return None
    contents.labels = merged
    return example


def label_notes(labels: Labels, part: Part) -> list[str]:
    """Return the summary's notes on text labels that may be mistakes. The labels stay as written."""
    if not any(isinstance(label, str) for label in part.first_labels(labels, 1)):
        return []
    texts = part.first_labels(labels, MAX_COMPARED)
    errors = sorted(SPREADSHEET_ERRORS.intersection(texts))
    notes = [f"{quoted(error)} taken as a vertex's name" for error in errors]
    return [*_non_integer_note(labels, texts[:SAMPLED], part), *_look_alike_note(texts), *notes]


def _non_integer_note(labels: Labels, first: list[str], part: Part) -> list[str]:
    """Name the first non-integer among mostly integer labels, since it makes them all text."""
    if 2 * sum(bool(PLAIN_INTEGER.fullmatch(text)) for text in first) < len(first):
        return []
    stray = part.first(text for text in part.own_labels(labels) if not PLAIN_INTEGER.fullmatch(text))
    return [] if stray is None else [f"labels are text, as {quoted(stray)} is not a plain integer"]


def _look_alike_note(texts: list[str]) -> list[str]:
    """Name the first two labels that differ only in letter case, spaces, or the form of an accent or mark."""
    written: dict[str, str] = {}
    for text in texts:
        plain = text if text.isascii() else unicodedata.normalize("NFKC", text.translate(ASCII_PUNCTUATION))
        if (other := written.setdefault(" ".join(plain.casefold().split()), text)) != text:
            return [f"{quoted(other)} and {quoted(text)} look alike, but are two vertices"]
    return []
