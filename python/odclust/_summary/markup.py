"""Building HTML in which text is escaped unless it is marked as markup."""

from collections.abc import Iterable, Sequence
from html import escape

from .cells import printable
from .content import TRAITS_HEADING, Content, transposed


class Markup(str):
    """HTML that is safe as it stands. Joining it with `+` gives plain text again."""


def tag(name: str, /, *children: str | Iterable[str], **attributes: object) -> Markup:
    """Return an element. `class_` gives the attribute class, and `aria_label` gives aria-label."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(printable(str(value)))}"'
        for key, value in attributes.items()
    )
    parts = (part for child in children for part in ([child] if isinstance(child, str) else child))
    inside = "".join(p if isinstance(p, Markup) else escape(printable(p)) for p in parts)
    return Markup(f"<{opening}>{inside}</{name}>")


def table(headings: Sequence[str], lines: Iterable[Sequence[str]], kind: str) -> Markup:
    """Return a table whose lines are each headed by their first cell."""
    top = tag("tr", (tag("th", heading, scope="col") for heading in headings))
    body = (
        tag("tr", tag("th", first, scope="row"), (tag("td", cell) for cell in rest))
        for first, *rest in lines
    )
    return tag("table", tag("thead", top), tag("tbody", body), class_=kind)


def as_html(content: Content) -> Markup:
    """Return the summary for a notebook, which brings its own style for tables."""

    def left(text: str) -> Markup:
        return tag("div", text, style="text-align: left")

    lines = (
        [*content.counts(cluster), left(", ".join(content.traits(cluster)))]
        for cluster in content.clusters
    )
    parts = [
        tag("p", tag("strong", content.headline())),
        *([tag("p", content.verdict())] if content.verdict() else []),
        table([*content.count_headings(), left(TRAITS_HEADING)], lines, "dataframe"),
    ]
    if not content.summary._is_sparse:
        centers = content.centers()
        if len(content.columns) > len(centers):
            centers = transposed(centers)
        parts += [tag("p", content.centers_caption()), table(centers[0], centers[1:], "dataframe")]
    # Without these classes, Jupyter reads what lies between two dollar signs as mathematics.
    notes = (tag("p", note) for note in [*content.footnotes(), *content.summary._notes])
    return tag("div", parts, notes, class_="tex2jax_ignore mathjax_ignore")
