"""Read a report as its reader does: its words, its tables and its pictures."""

import html
import re
from itertools import pairwise

from mne_robustica._reports import cleaning, kept


def plain(markup):
    """Return the text of some HTML, with a bar after each cell of a table."""
    markup = re.sub(r"<style>.*?</style>", "", markup)
    markup = re.sub(r"</t[dh]>", " | ", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def words(report):
    return plain("".join(report.html))


def table(report, *headings):
    """Return the rows of the table that starts with these headings, if there is one."""
    for markup in re.findall(r"<table.*?</table>", "".join(report.html), re.DOTALL):
        first, *rows = (
            [
                plain(cell)
                for cell in re.findall(r"<t[dh]\b.*?>(.*?)</t", row, re.DOTALL)
            ]
            for row in re.findall(r"<tr>.*?</tr>", markup, re.DOTALL)
        )
        if tuple(first[: len(headings)]) == headings:
            return rows
    return []


def catch_pictures(monkeypatch):
    """Collect each figure and its caption by title, in place of drawing it."""
    pictures = {}

    def catch(report, figure, title, caption, *rest):
        pictures[title] = figure, caption

    for module in (cleaning, kept):
        monkeypatch.setattr(module, "add_picture", catch)
    return pictures


def overview(pictures):
    """Return the line of text of each component in the overview, in its order."""
    lines = {}
    for title, (figure, _) in pictures.items():
        if re.search(r": \d+ to \d+ of \d+$", title):
            texts = figure.axes[0].texts
            for text, following in pairwise(texts):
                if text.get_fontweight() == "bold":
                    assert int(text.get_text()) not in lines
                    lines[int(text.get_text())] = following.get_text()
    return lines
