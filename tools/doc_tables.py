"""Tables in the docs that a benchmark rewrites: each stands between `<!-- name -->` and `<!-- end -->`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

END = "<!-- end -->"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """Markdown, with the columns after the first `text_columns` set to the right."""
    rule = ["---" if column < text_columns else "--:" for column in range(len(header))]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in (header, rule, *rows))


def refresh(doc: Path, tables: Mapping[str, str]) -> None:
    text = doc.read_text(encoding="utf-8")
    for name, markdown in tables.items():
        before, start, rest = text.partition(f"<!-- {name} -->")
        _, end, after = rest.partition(END)
        if not end:
            raise ValueError(f"{doc} has no place for the table {name}")
        text = f"{before}{start}\n{markdown}\n{end}{after}"
    doc.write_text(text, encoding="utf-8")
