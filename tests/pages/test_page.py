import base64
import re
from html import unescape
from xml.etree import ElementTree

import pandas as pd

from haulout.pages.page import Page
from haulout.pages.style import panels, styled


def test_the_order_is_the_committees_whatever_the_order_of_the_calls():
    page = Page("Title", "The finding.")
    page.inputs({"Seed": 7})
    page.read(["pups.csv", "  left out: adults"])
    page.heading("Detail")
    page.table(pd.DataFrame({"a": [1]}), "lesser table")
    page.warning("Beware.")
    page.heading("Emptied")
    page.table(pd.DataFrame({"a": [1]}), "chief table", answer=True)
    page.warning("Beware.")
    html = page.html().split("<body>")[1]
    marks = ["The finding.", "chief table", "Beware.", "Contents", "lesser table", "left out", "Seed"]
    assert sorted(marks, key=html.index) == marks
    assert html.count("Beware.") == html.count("chief table") == 1
    assert "Emptied" not in html


def test_like_warnings_are_grouped_and_none_is_lost():
    page = Page("", "")
    warnings = [f"{name}: only {n} of 9 counts." for n, name in enumerate("ABC")] + ["Another matter."]
    for warning in warnings:
        page.warning(warning)
    html = page.html()
    assert re.findall(r'<li class="warning">(.*)', html) == [warnings[0], warnings[-1]]
    assert "<th></th><th>only \u2026 of</th></tr>" in html
    assert re.findall(r"<tr><td>(.)</td><td>(.)</td></tr>", html) == [("A", "0"), ("B", "1"), ("C", "2")]


def test_what_to_type_is_kept_for_the_analyst_and_the_reason_stays_with_the_committee():
    said = {
        'Rates are new. For old ones, set hold = "counts".': "Rates are new.",
        "It has no prior. That matters: add [[colonies]].": "It has no prior. That matters.",
        "It is rough. Use 100 replicates. The file pups.csv has gaps.": None,
        "Set survival.female, which is missing.": None,
        'None moved. To allow for it: haulout recapture a.toml --fix "to St. Kilda = 0"': "None moved.",
        "It fits badly:\n  haulout recapture a.csv --choose": "It fits badly.",
        "It is odd. To test it, run haulout compare on these. It is quick.": "It is odd. It is quick.",
        "Beware: haulout counts are rough.": None,
    }
    page = Page("", "")
    for warning in said:
        page.warning(warning)
    caveats, _, notes = page.html().partition('<h2 id="analyst"')
    shown = re.findall(r'<li class="warning">(.*)', unescape(caveats))
    assert shown == [plain or warning for warning, plain in said.items()]
    assert re.findall("(?s)<li>(.*?)</li>", unescape(notes)) == [one for one in said if said[one]]


def test_only_numbers_that_are_already_rounded_are_lined_up():
    page = Page("", "")
    page.table(
        pd.DataFrame({"rate": [0.79, 0.778, None], "p": [0.5, 1 / 3, 0.25], "year": [1999.0, 2000, 2001]})
    )
    page.table(pd.DataFrame({"empty": []}))
    assert re.findall(r'"number">([^<]*)</t', page.html()) == (
        ["Rate", "p", "Year", "0.790", "0.5", "1999", "0.778", "0.3333", "2000", "", "0.25", "2001"]
    )
    assert "mpty" not in page.html()


def test_a_table_downloads_unrounded_and_as_text():
    page = Page("", "")
    data = pd.DataFrame({"colony": ["=1+1", "<b>Île", "1-5"], "rate": [0.123456789, -1, 2]})
    page.table(data.round(1), data=data)
    html = page.html()
    download = base64.b64decode(re.search(r'href="data:text/csv[^,]*,([^"]*)', html)[1])
    assert download.decode() == "\ufeffcolony,rate\n'=1+1,0.123456789\n<b>Île,-1.0\n1\u20135,2.0\n"
    assert "<b>" not in html


def test_figures_are_saved_in_both_forms_under_distinct_names():
    page = Page("", "")
    with styled():
        figure, (axes,) = panels()
        axes.set_title("<$a$> \x01灰")
    page.figure(figure, "../A", "")
    page.figure(figure, "../a", "")
    files = page.files()
    assert list(files) == [f"figures/{n}.{end}" for n in ("-A", "-a-2") for end in ("svg", "png")] + [
        "report.html"
    ]
    assert "<$a$> 灰" in ElementTree.fromstring(files["figures/-A.svg"]).itertext()
    assert page.figures["-A"] is figure and figure.get_layout_engine() is not None
