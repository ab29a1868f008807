import os
import re
import subprocess
from html.parser import HTMLParser

import pytest
from expected import CONVERTED
from recipes import documents
from samples import program, run, write_lines

import lmstore

pytestmark = CONVERTED

HOSTILE = ["<script>document.title='owned'</script>", '"><img/src=x/onerror=alert(1)>', "&amp;"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def reported(tmp_path):
    text = write_lines(tmp_path / "<b>text", [" ".join(HOSTILE), *documents(1, 1)])
    paths = [tmp_path / "<i>plain.lms", tmp_path / "cache.lms", tmp_path / "chars.arpa"]
    lmstore.train([*documents(0), HOSTILE[0]], paths[0])
    lmstore.train(documents(0), paths[1], recipe="cache", settings={"weights": [3, 1]})
    lmstore.train(documents(0), paths[2], 6, tokens="char")
    assert run("report", *paths, "--text", text, "-o", tmp_path / "report.html").returncode == 0
    return tmp_path / "report.html", [lmstore.evaluate(path, text) for path in paths]


def assert_right(html, results):
    page = Page(html)
    assert not page.tags & {"script", "img", "b", "i", "link"}
    assert not page.attributes & {"src", "href", "onerror"}
    assert {*HOSTILE, "0.750", "0.250", "Language model report"} <= set(page.texts)
    for result in results:
        assert {f"{result.perplexity:,.1f}", f"{result.orders[1]:.1%}"} <= set(page.texts)
    assert len(re.findall(r'stroke-width="2"', html)) == len(results)


def test_the_page(reported):
    assert_right(reported[0].read_text("utf-8"), reported[1])


def test_in_a_real_browser(reported, tmp_path):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    # Chromium's sandbox does not start for root.
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = [program("chromium"), *flags.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [*command, reported[0].as_uri()], capture_output=True, check=True, timeout=120
    )
    assert_right(shown.stdout.decode(), reported[1])
