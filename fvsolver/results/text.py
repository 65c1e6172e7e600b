"""Rows of CSV that open cleanly in a spreadsheet and in pandas."""

import csv
import io
from collections.abc import Iterable
from typing import Any


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return "" if value is None else str(value)


def csv_line(values: Iterable[Any]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerow(map(_cell, values))
    return stream.getvalue().encode()
