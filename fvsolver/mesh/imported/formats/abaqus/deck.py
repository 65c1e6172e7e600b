"""Picks the cards that make the mesh, and refuses a file whose other cards would change it."""

import re
from collections.abc import Iterator
from dataclasses import replace

from .....errors import CaseError
from .cards import BARE_TAG, Card

_ENTERS = {"part": True, "instance": True, "endpart": False, "endinstance": False}
_REFUSED = {
    ("include",): "Name the included file if it holds the whole mesh, or else paste it in.",
    ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"): "Export it with every node and element written out.",
    ("tie", "contactpair"): "Heat crosses shared nodes only: merge the parts' nodes, and remove this card.",
}


def mesh_cards(cards: list[Card]) -> list[Card]:
    for card in cards:
        for keywords, remedy in _REFUSED.items():
            if card.keyword in keywords:
                raise CaseError(f"it has a *{card.keyword.title()} card, which is not read. {remedy}")
        if card.keyword in ("node", "element") and "input" in card.options:
            raise CaseError(f"its *{card.keyword.title()} card takes its data from another file. Paste them in.")
    parts, instances = ([card for card in cards if card.keyword == keyword] for keyword in ("part", "instance"))
    if len(parts) > 1 or len(instances) > 1:
        raise CaseError("it is an assembly of several parts. Write it flat, without parts and assemblies.")
    return list(_of_instance(cards, instances[0].option("name"))) if instances else cards


def _of_instance(cards: list[Card], name: str) -> Iterator[Card]:
    """Leaves out the assembly's own nodes and elements: they are reference points, whose tags repeat the part's."""
    is_inside, prefix = False, re.compile(rb"(?i)" + re.escape(name.encode()) + rb"\.(?=\d+(?![^,\s]))")
    for card in cards:
        is_inside = _ENTERS.get(card.keyword, is_inside)
        if is_inside:
            yield replace(card, instance=name)
        elif card.keyword in ("nset", "elset", "surface"):
            data = card.data if "instance" in card.options else BARE_TAG.sub(b"", card.data)
            yield replace(card, data=prefix.sub(b"", data))
