"""The two ways in which a job fails, and help with their wording."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class CaseError(ValueError):
    """Bad input. Each problem names its key and a remedy; commands exit with status 2."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def within(self, place: object) -> "CaseError":
        """The same problems, each led by the file or key in which they were found."""
        return CaseError(*(f"{place}: {problem}" for problem in self.problems))


class SolveError(RuntimeError):
    """No solution was found. The message gives the cause and a remedy; commands exit with status 3."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    names = list(by_lower_case.values())
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Names this file or key in any `CaseError` raised inside."""
    try:
        yield
    except CaseError as error:
        raise error.within(place) from None
