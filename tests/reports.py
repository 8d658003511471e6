"""A run's report as its reader sees it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify(Object.fromEntries(
    [...document.querySelectorAll("iframe")].map(({width, contentDocument: page}) => [width, {
        drawn: [...page.images].map(image => image.naturalWidth > 500),
        overflows: page.documentElement.scrollWidth > width,
        fetched: page.querySelectorAll("link, script, [src]:not([src^=data])").length,
        order: [...page.querySelectorAll("section")].map(section => section.id)}]))) })</script>"""


def visible_text(folder):
    """All of it but the settings and the names of files."""
    page = (folder / "report.html").read_text().split("<body>")[1].split("<summary>Settings")[0]
    return " ".join(html.unescape(re.sub(r"<code>.*?</code>|<[^>]*>", " ", page)).split())


def check_it_is_plain(folder, printed):
    """No key of a table is shown, the terminal fits 100 columns, and the assumptions are listed."""
    tables = json.loads((folder / "results.json").read_text())["tables"]
    keys = {key for table in tables.values() for row, figures in table.items() for key in (row, *figures)}
    lines = [line for line in printed.splitlines() if not line.startswith("Report: ")]
    text = re.sub(r"steps, for [\w, ]+; unit", "", visible_text(folder))  # A user's columns are named as in the file.
    words = set(re.findall(r"(?<![\w.])\w+(?![\w]|\.\w)", " ".join([text, *lines])))
    assert not {key for key in keys & words if re.search(r"_|[a-z]\d|^(sd|rmse|stderr|ppo|ddpg|dqn|saa)$", key)}
    assert not {"nan", "inf", "None"} & words
    assert max(map(len, lines)) <= 100
    assert "What was assumed" in text


def in_a_browser(folder, scratch):
    """By width, what Chromium makes of it on a desktop and on a phone. It must fit both, and fetch nothing."""
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    report = html.escape((folder / "report.html").read_text().replace("<details", "<details open"))
    page = scratch / "frames.html"
    frames = "".join(f'<iframe width="{width}" srcdoc="{report}"></iframe>' for width in (1200, 375))
    page.write_text('<meta charset="utf-8">' + PROBE + frames)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync dump-dom window-size=1700,900" + " no-sandbox" * (os.geteuid() == 0)
    arguments = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={scratch}/profile", page.as_uri()]
    dom = subprocess.run(arguments, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    assert [(view["overflows"], view["fetched"]) for view in seen.values()] == [(False, 0)] * 2
    return seen
