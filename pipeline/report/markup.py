"""Text, lists and tables as HTML, in which a user's words stay text."""

from html import escape

from episweep.base.words import label
from episweep.report.tables import Table

_OPEN_ROWS = 16


def as_text(value: object) -> str:
    return escape(label(value))


def as_list(remarks: list[str], style: str) -> str:
    return f'<ul class="{style}">{"".join(f"<li>{as_text(remark)}</li>" for remark in remarks)}</ul>' * bool(remarks)


def as_table(table: Table, style: str = "numbers") -> str:
    header = "".join(f'<th scope="col">{as_text(name)}</th>' for name in table.header)
    rows = "".join(f"<tr>{''.join(f'<td>{as_text(cell)}</td>' for cell in row)}</tr>" for row in table.rows)
    more = f"<p>And {table.hidden:,} more rows, in the cube and in <code>episweep export</code>.</p>" * bool(
        table.hidden
    )
    long = " long" * (len(table.rows) > _OPEN_ROWS)
    content = f"<table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"
    heading = f"<h3>{as_text(table.title)}</h3>" * bool(table.title)
    return f'{heading}<div class="{style}{long}" tabindex="0">{content}</div>{more}'
