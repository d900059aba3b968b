import csv
import html
import io
import re

from hypothesis import given
from hypothesis import strategies as st

from harlab.reporting._text import csv_text, escape, html_page, markdown_table, with_links


@given(st.text(r"ab1 _*`[]()<>|$~&#!\;", min_size=1).filter(str.strip))
def test_text_survives_a_table_on_a_page(text):
    page = html_page("", markdown_table(["head"], [[escape(text)]]), {})
    (cell,) = re.findall("<td>(.*)</td>", page)
    assert "<" not in cell
    assert html.unescape(cell) == " ".join(text.split())


def test_formulas_are_disarmed_and_numbers_are_not():
    cells = ["=1+1", "@x", "-2+3", "-0.5", "1e-05", 'a,"b"']
    rows = list(csv.reader(io.StringIO(csv_text(["c"], [{"c": cell} for cell in cells]))))
    assert [row[0] for row in rows[1:]] == ["'=1+1", "'@x", "'-2+3", *cells[3:]]


def test_a_page_has_contents_and_its_links_can_be_renewed():
    page = html_page("t", "# Title\n\n## One\n\n## `Two` & more", {})
    assert re.findall(r'<a href="#(.*?)">(.*?)</a>', page) == [
        ("section-1", "One"),
        ("section-2", "Two &amp; more"),
    ]
    assert '<h2 id="section-2"><code>Two' in page
    linked = with_links(with_links(page, {"Old": "old.html"}), {"New": "new.html"})
    assert re.findall(r'href="(\w+)\.html"', linked) == ["new"]
