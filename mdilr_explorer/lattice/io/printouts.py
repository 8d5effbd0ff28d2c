"""The marks that R, Matlab, Octave, Julia and pandas add when they print a vector.

Such marks hold numbers, which must not pass for components. They also say where a line belongs and how long
the vector is, which shows whether a part is missing.
"""

import re
from dataclasses import dataclass

from mdilr_explorer.core.errors import InputError

# R: `[13] 240 251`, where 13 is the place of the line's first value. One row of a matrix starts with `[1,]`.
_R_PLACE = re.compile(r"\s*(?:##\s*)?\[(\d{1,9})\](?=\s+[^\s\[\],])")
_R_MATRIX_ROW = re.compile(r"\s*\[(\d{1,9}),\]")
_R_MATRIX_HEADER = re.compile(r"\s*\[,(\d{1,9})\](?:\s+\[,\d+\])*\s*")
_R_LIST_ITEM = re.compile(r"\s*\[\[\d+\]\]\s*")
# Matlab and Octave: `Columns 6 through 10`, above each part of a long row.
_COLUMNS = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and) (\d{1,9}))?:?\s*")
# `1×5 int32 row vector`, `5-element Vector{Int64}:` and `Length: 5, dtype: int64`.
_LENGTH = re.compile(
    r"\s*(?:1[×x](\d{1,9}) .*vector|(\d{1,9})[×x]1 .*vector|(\d{1,9})-element .*:"
    r"|\[(\d{1,9}) rows x 1 columns\]|(?:Name: .*, )?Length: (\d{1,9}), dtype: \w+)\s*"
)
_SERIES_FOOTER = re.compile(r"\s*(?:Name: .*, )?dtype: \w+\s*")
_TIBBLE = re.compile(r"# A tibble: ([\d,]{1,12}) ")
_PROMPT = re.compile(r"^Out ?\[\d+\]:")
_SCALE = re.compile(r"\s*1\.0+e\+\d+ \*\s*")
_ELLIPSIS = re.compile(r"\s*(?:\.\.+|[…⋮])(?:\s+\.\.+)*\s*")
_MARKDOWN_RULE = re.compile(r"\s*\|(?: *:?-{2,}:? *\|)+\s*")
_MAX_MARK_LENGTH = 2000


@dataclass
class Printout:
    """What the marks have said so far.

    count: how many values have been read, which the caller keeps up to date.
    length: how many components the marks announce.
    is_wrapped: whether the lines are parts of one row.
    is_series: whether the first column is a pandas index.
    """

    count: int = 0
    length: int | None = None
    is_wrapped: bool = False
    is_series: bool = False
    _in_list: bool = False
    _counts_from_0: bool = False
    _in_first_row: bool = True

    def without_marks(self, line: str, number: int) -> str:
        if line.isdecimal():
            return line
        line = _PROMPT.sub("", line, count=1)
        if place := _R_PLACE.match(line):
            if self._in_list:
                raise InputError("It is the print of an R list. Print unlist(z) instead.")
            self._counts_from_0 = self._counts_from_0 or (place[1] == "0" and not self.count)
            self._continue_row(int(place[1]) + self._counts_from_0, number)
            return line[place.end() :]
        if row := _R_MATRIX_ROW.match(line):
            self._in_first_row = self.is_wrapped = self._in_first_row and row[1] == "1"
            return line[row.end() :] if self._in_first_row or int(row[1]) == self.count + 1 else line
        if _R_LIST_ITEM.fullmatch(line):
            self._in_list = True
        return "" if len(line) <= _MAX_MARK_LENGTH and self._is_mark(line, number) else line

    def _is_mark(self, line: str, number: int) -> bool:
        if _ELLIPSIS.fullmatch(line):
            raise InputError(
                f"Line {number} holds {line.split()[0][:3]} in place of some components. Give them all."
            )
        if _SCALE.fullmatch(line):
            raise InputError(
                f"Line {number} is Matlab's scale factor, so the numbers below have lost digits. "
                "Print int64(z) instead."
            )
        if header := _R_MATRIX_HEADER.fullmatch(line):
            self._continue_row(int(header[1]), number)
        elif columns := _COLUMNS.fullmatch(line):
            self._continue_row(int(columns[1]), number)
            self.length = int(columns[2] or columns[1])
        elif length := _LENGTH.fullmatch(line) or _TIBBLE.match(line):
            self.length = int("".join(filter(str.isdigit, "".join(length.groups("")))) or 0)
        elif _SERIES_FOOTER.fullmatch(line):
            self.is_series = True
        else:
            return bool(_MARKDOWN_RULE.fullmatch(line))
        return True

    def _continue_row(self, place: int, number: int) -> None:
        if place != self.count + 1:
            raise InputError(
                f"Line {number} goes on from component {place:,}, but {self.count:,} stand before it. "
                "Give the whole print of one vector, and nothing else."
            )
        self.is_wrapped = True
