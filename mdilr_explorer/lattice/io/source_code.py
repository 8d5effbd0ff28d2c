"""A vector pasted from a program in C, C++, Fortran, Java, Julia, Matlab, Python, R or Rust.

Nothing is executed. So the code must give one list of whole numbers, and do nothing further with it.
"""

import re

from mdilr_explorer.core.errors import InputError
from mdilr_explorer.core.integers import parse_integer, quoted

from .layouts import StoredVector, check_count

_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|(?://|#(?!define)|(?<!vec)!|(?:^|(?<=;)) ?%).*", re.MULTILINE)
# Matlab's ... after a comma is left alone, since people also write that for components that they leave out.
_CONTINUATION = re.compile(r"(?:\\|&|(?<=[\d\[] )\.\.\.)\n&?")
# Names that make an array of the numbers as they stand. Any other function might compute something else.
_CONSTRUCTOR = (
    r"(?i:(?:\w+\.)?(?:(?:as)?array|tensor|list|tuple|c|vec!|u?int\d*|long)|(?:std::)?vector<[\w: ]+>)"
)
# A declaration, an equals sign unless C++'s braces follow, any constructor, and the list's opening brackets.
_START = re.compile(
    r"^(?P<declaration>[A-Za-z_][^=\n{}]{0,200}?)"
    rf"(?:(?:=|<-)\s*(?:new )?(?:{_CONSTRUCTOR}(?:\[\] ?)?)?|(?=\{{))"
    r"(?P<brackets>(?:\(/|[\[({]\s?){1,3})\s*(?=[-+]?\d)",
    re.MULTILINE,
)
_END = re.compile(
    r"(?:/\)|[\])}\s]|,\s*(?:dtype\s*=\s*)?[\"']?[A-Za-z][\w.]*[\"']?(?=\s*\)))+?'?;? ?(?:\n|$)"
)
_LITERAL = re.compile(r"([-+]?(?:0|[1-9]\d{0,9999}))(?:[uUlL]{1,3}|_?[ui](?:32|64|128)|n|_int\d\d)?")
_FORTRAN_KIND = re.compile(r"(?<=\d)_[48]\b")
_SETTING = re.compile(r"(?:\b([nd])\s*(?:=|<-)|#define ([nd]) )([^;\n]*)", re.IGNORECASE)
_LENGTH = re.compile(r"(?:\[(\d{1,6})\]|::\s*\w+\((\d{1,6})\))\s*$|; ?(\d{1,6})\]|array<[^<>]*, ?(\d{1,6})>")
_LATTICE_CALL = re.compile(
    r"\s*(?:\w+ = )?(?:mx\.)?Lattice\((?:n=)?([\d*]+), (?:d=\d+, )?(?:z=)?([(\[].*)\)\s*"
)


def vector_in_code(text: str) -> StoredVector | None:
    """None if `text` assigns no list. Raises `InputError` if it does, but the list may not be the vector."""
    if call := _LATTICE_CALL.fullmatch(text):
        text = f"n = {call[1]}\nz = {call[2]}"
    if not re.search(r"[\[({]", text):
        return None
    code = _single_spaced(_COMMENT.sub(" ", _single_spaced(text.replace("\ufeff", ""))))
    code = _single_spaced(_CONTINUATION.sub(" ", code))
    starts = list(_START.finditer(code))
    if not starts:
        return None
    if len(starts) > 1:
        raise InputError("It holds several lists. Give only the one that is the vector.")
    before, rest = code[: starts[0].start()], code[starts[0].end() :]
    closing = re.search(r"/\)|[\])}]", rest)
    if closing is None:
        raise InputError("Its list is cut short: the bracket never closes. Give the whole list.")
    end = _END.match(rest, closing.start())
    if end is None:
        after = rest[closing.start() :].partition("\n")[0]
        raise InputError(f"Its list is followed by {quoted(after)}, and no code is run. Give the list alone.")
    declaration, others = starts[0]["declaration"], f"{before}\n{rest[end.end() :]}"
    _check_others(others, declaration)
    z, settings = _components(rest[: closing.start()]), _settings(others)
    # Brackets after a name alone are an index into a table of vectors, and after a type they are a length.
    length = _LENGTH.search(declaration) if " " in declaration.strip() else None
    for stated in (settings.get("d"), length and int("".join(length.groups("")))):
        check_count(len(z), stated or len(z), "It")
    return StoredVector(z, settings.get("n"))


def _single_spaced(text: str) -> str:
    """One space or one line end for each run of white space, which keeps the patterns simple and quick."""
    return re.sub(r"\s+", lambda run: "\n" if "\n" in run[0] or "\r" in run[0] else " ", text.strip())


def _components(listed: str) -> tuple[int, ...]:
    separators = r"\s*[,;]\s*" if re.search("[,;]", listed) else r"\s+"
    if re.search(r"\d, +\d", listed) and re.search(r"\d,\d{3}(?!\d)", listed):
        raise InputError("Its commas may separate components or thousands. Write numbers without separators.")
    if ";" in listed and "," in listed:
        raise InputError("Its list has several rows. Give only the one that is the vector.")
    z = []
    for place, item in enumerate(re.split(separators, listed.strip().removesuffix(",").strip()), 1):
        literal = _LITERAL.fullmatch(re.sub(r"(?<=\d)[_'](?=\d{3})", "", _FORTRAN_KIND.sub("", item)))
        if literal is None:
            raise InputError(
                f"Component {place:,} of its list is {quoted(item)}. Write it as a plain whole number."
            )
        z.append(parse_integer(literal[1]))
    return tuple(z)


def _check_others(code: str, declaration: str) -> None:
    """The other statements must hold no further components, and must leave the list as it is."""
    names = re.findall(r"[A-Za-z_]\w*", re.sub(r"(?<!:): .*|\[.*?\]|\(.*?\)", " ", declaration))
    for line in code.split("\n"):
        is_changed = names and re.match(rf"\s*(?:\w+\.)?{names[-1]}\b", line)
        if is_changed or re.search(r"^\W*\d|\d\s*,\s*\d", line):
            raise InputError(f"Beside its list it holds {quoted(line.strip())}. Give the list alone.")


def _settings(code: str) -> dict[str, int]:
    settings: dict[str, int] = {}
    for assigned, defined, value in _SETTING.findall(code):
        name = (assigned or defined).lower()
        literal = _LITERAL.fullmatch(value.strip())
        number = parse_integer(literal[1] if literal else re.sub(r"^\s*1\w* ?<<", "2^", value), name, least=1)
        if settings.setdefault(name, number) != number:
            raise InputError(f"It gives a second, different {name}. Keep one.")
    return settings
