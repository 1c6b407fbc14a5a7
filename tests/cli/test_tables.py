"""Tables and headers are read as they were written, or refused with the cause."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_robustica._io.tables import read_tsv
from mne_robustica._io.text import read_text

UNICODE = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"


def table(note):
    rows = [f"E{k}\tEEG\t{note if k == 30 else 'n/a'}\n" for k in range(64)]
    return "".join(["name\ttype\tnote\n", *rows])


@pytest.mark.parametrize(
    ("encoding", "note"),
    [
        *((x, "µV, моргание, 瞬き") for x in UNICODE),
        *(("cp1252", x) for x in ("µV", "5 µV², ½ h", "né", "größer", "rejeição")),
        *(("cp1252", x) for x in ("“slow” at 3–13 Hz", "l’œil «\xa0vérifié\xa0»")),
    ],
)
def test_unicode_and_western_text_are_read(tmp_path, encoding, note):
    (file := tmp_path / "a.tsv").write_bytes(table(note).encode(encoding))
    assert read_tsv(file, ["name"])[30]["note"] == note


@pytest.mark.parametrize(
    "content",
    [
        table("глаз, не мозг").encode("cp1251"),
        table("да").encode("cp1251"),
        table("señal").encode("mac_roman"),
        table("瞬き").encode("shift_jis"),
        table("まばたき").encode("shift_jis"),
        table("眨眼").encode("gbk"),
        table("né").encode("mac_roman"),
        table("Müller").encode("mac_roman"),
        table("µV").encode() + b"\xe9",
        table("моргание").encode().replace(b"E7", b"\xff7"),
    ],
    ids=range(10),
)
def test_no_other_encoding_is_garbled(tmp_path, content):
    (file := tmp_path / "a.tsv").write_bytes(content)
    with pytest.raises(ValueError, match=r"a\.tsv is not valid UTF-8.*save it as"):
        read_tsv(file, ["name"])


@settings(max_examples=200)
@given(st.text(st.characters(categories=["L", "M", "N", "P", "S"])), st.booleans())
def test_any_utf_8_is_read_as_it_is(tmp_path, note, is_short):
    text = f"note\n{note}\n" if is_short else table(note)
    (file := tmp_path / "a.tsv").write_bytes(text.encode())
    assert read_text(file) == text


@given(
    st.lists(st.text("ab \"',;|\n").map("x{}x".format), min_size=1),
    st.sampled_from("\t,;"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_a_spreadsheet_quotes_comes_back(tmp_path, notes, separator, quoting):
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting)
    writer.writerows([("name", "note"), *enumerate(notes)])
    (file := tmp_path / "a.tsv").write_bytes(text.getvalue().encode())
    assert [row["note"] for row in read_tsv(file, ["name"])] == notes
