"""Recognition of the columns of an edge table by their usual names, for files and data frames alike."""

import re
from collections.abc import Iterable, Sequence

from mfbc.errors import InputError

# A string is a column's name, or else its number from 1. An int is its index from 0.
ColumnKey = str | int
MAX_QUOTED = 60  # Characters of a file's text in a message.
MAX_LISTED = 12  # Names in a list in a message.


def _words(text: str) -> set[str]:
    return set(text.split())


# Usual names of the tails' and the heads' columns. All names here are as `normalized_name` gives them.
END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("tail", "head"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("sourceid", "targetid"),
    ("fromid", "toid"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("initnode", "termnode"),
    ("sender", "receiver"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("u", "v"),
    ("startnode", "endnode"),
    ("startid", "endid"),
    ("startstation", "endstation"),
    ("sender", "recipient"),
    ("parent", "child"),
    ("ego", "alter"),
    ("citing", "cited"),
    ("follower", "followee"),
    ("subject", "object"),
    ("caller", "callee"),
    ("quelle", "ziel"),
    ("von", "nach"),
    ("start", "ziel"),
    ("absender", "empfänger"),
    ("sender", "empfänger"),
    ("source", "cible"),
    ("origine", "destination"),
    ("origen", "destino"),
    ("van", "naar"),
    *((f"{stem}1", f"{stem}2") for stem in ("vertex", "user", "person", "name", "actor", "protein", "gene")),
    *((f"{stem}a", f"{stem}b") for stem in ("node", "vertex", "user", "person", "protein", "gene")),
)
# Prefixes or suffixes that mark the ends in two names that otherwise agree, such as from_stop and to_stop.
END_AFFIXES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("origin", "destination"),
    ("origin", "dest"),
)
START_END = ("start", "end")  # These name times as often as vertices, so they are tried last.
# With one of these beside the affix, as in from_date, a column holds times or coordinates.
NOT_A_VERTEX = re.compile("date|time|year|lat$|lon$|lng$|tude|^[xy]$")
NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
WEIGHT_NAMES = ("weight", "weights", "length", "distance", "dist", "cost", "value", "w")
# Usual names of a column that only numbers the rows.
INDEX_NAMES = {"", *_words("unnamed0 index indexlevel0 id rowid edgeid linkid eid fid no nr lfdnr")}
# Words that mark a column of integers as times or as amounts, wherever they stand in its name.
TIME_WORDS = _words(
    "time times timestamp ts date datetime year month week day hour hours minute minutes seconds duration "
    "created zeit datum jahr"
)
AMOUNT_WORDS = _words(
    "weight length distance cost amount count n total score rating price quantity qty frequency freq "
    "strength capacity volume age km miles lat lon lng latitude longitude"
)
# Words that are usual in a header, and rare as labels.
COLUMN_WORDS = (TIME_WORDS | AMOUNT_WORDS) - {"n"} | _words(
    "name id node vertex source target from to person people user friend partner contact member actor author "
    "student respondent employee manager customer client supplier product item company firm club group team "
    "event movie film paper gene protein symbol interactor species station stop city airport country account "
    "type kind category label relation who whom wer wen nom nombre"
)
EDGE_TYPES = ("directed", "undirected", "mutual")  # The values of Gephi's column Type.


def normalized_name(name: object) -> str:
    """Normalise a name for comparison: fold its case, and drop spaces and punctuation."""
    return NOT_ALPHANUMERIC.sub("", str(name)).casefold()


def name_words(name: str) -> list[str]:
    """Split a name into words in lower case: "startStation_2" gives start, station and 2."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def are_paired(first: str, second: str) -> bool:
    """Test whether two names of several words differ in just one, as "Gene A" and "Gene B" do."""
    a, b = name_words(first), name_words(second)
    return len(a) == len(b) > 1 and sum(x != y for x, y in zip(a, b, strict=True)) == 1


def name_strength(tail: str, head: str) -> str:
    """Tell how surely a pair from `end_candidates` names the ends: "certain", "usual", "affix" or "weak"."""
    pair = normalized_name(tail), normalized_name(head)
    if pair in END_NAMES:
        return "certain" if pair == END_NAMES[0] else "usual"
    return "weak" if pair == START_END else "affix"


def find_ends(names: Sequence[object]) -> tuple[int, int] | None:
    """Return the positions of the tails' and the heads' columns, if they have usual names."""
    return next(iter(end_candidates(names)), None)


def end_candidates(names: Sequence[object]) -> list[tuple[int, int]]:
    """Return the positions of each pair of columns that may hold the tails and the heads, best first.

    Source and target come first, then the other usual pairs from left to right, then the names that differ
    only by an affix, and last start and end.
    """
    found = [normalized_name(name) for name in names]
    present = set(found)
    pairs = [pair for pair in END_NAMES if present.issuperset(pair)]
    pairs.sort(key=lambda pair: (pair != END_NAMES[0], min(map(found.index, pair))))
    for name in found:
        for tail, head in END_AFFIXES:
            if name.startswith(tail) and not NOT_A_VERTEX.search(rest := name.removeprefix(tail)):
                pairs.append((name, head + rest))
            if name.endswith(tail) and not NOT_A_VERTEX.search(rest := name.removesuffix(tail)):
                pairs.append((name, rest + head))
    usable = filter(present.issuperset, dict.fromkeys([*pairs, START_END]))
    return [(found.index(tail), found.index(head)) for tail, head in usable]


def find_weight(names: Sequence[object]) -> int | None:
    """Return the position of the weights' column, if it has a usual name."""
    found = [normalized_name(name) for name in names]
    return next((found.index(name) for name in WEIGHT_NAMES if name in found), None)


def find_named(names: Sequence[object], wanted: object) -> int | None:
    """Return the position of the column `wanted`, or else of one whose name differs in case or by a #."""
    if wanted in names:
        return names.index(wanted)
    folded = str(wanted).casefold().lstrip("#")
    return next((i for i, name in enumerate(names) if str(name).casefold().lstrip("#") == folded), None)


def find_column(names: Sequence[str], wanted: ColumnKey) -> int:
    """Return the index of the column that the user means, or raise an error that lists the columns."""
    place = find_named(names, wanted) if isinstance(wanted, str) else wanted
    if place is None and re.fullmatch("[0-9]{1,18}", str(wanted)):
        place = int(wanted) - 1
    if place is None or not 0 <= place < len(names):
        raise InputError(f"there is no column {quoted(wanted)}; the columns are {listed(names)}")
    return place


def quoted(text: object) -> str:
    """Quote text from a file for a message, shortened and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= MAX_QUOTED else text[:MAX_QUOTED] + "...")


def listed(names: Iterable[object]) -> str:
    """Quote the first few names for a message, separated by commas."""
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:MAX_LISTED]) + (", ..." if len(shown) > MAX_LISTED else "")
