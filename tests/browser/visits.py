"""A person at the workbench."""

from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe

PATIENCE_MS = 90_000  # It only keeps a fault from hanging CI.
PHONE = {"width": 360, "height": 740}
# Playwright's own waits back off to half a second, which adds up over many pages.
_APPEARS = """async ([selector, patience]) => {
    const deadline = Date.now() + patience;
    while (!document.querySelector(selector) && Date.now() < deadline)
        await new Promise((resolve) => setTimeout(resolve, 20));
    return document.querySelector(selector) !== null;
}"""

_WITHOUT_PLOTLY = """
    const append = Element.prototype.append;
    HTMLHeadElement.prototype.append = function (child) {
        if (!child.src?.includes("plotly")) append.call(this, child);
    };
"""


class Visit:
    def __init__(self, browser, origin, locale="en-GB", charts=True, **options):
        """Without `charts`, Plotly never arrives. A browser takes over a second to start it."""
        self.origin, self.errors, self.requests = origin, [], []
        context = browser.new_context(locale=locale, reduced_motion="reduce", **options)
        self.page = page = context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        if not charts:
            page.add_init_script(_WITHOUT_PLOTLY)
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("dialog", lambda dialog: dialog.accept())

    def go(self, address):
        self.page.goto(self.origin + address)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def sign_in(self, key):
        self.page.locator("input[type=password]").fill(key)
        self.page.keyboard.press("Enter")

    def upload(self, content, name="censo.csv"):
        self.drop({name: content})

    def drop(self, contents, zone=None):
        """Give files, by their names, to the first place for them that has the words `zone`."""
        kind = "application/octet-stream"
        files = [{"name": name, "mimeType": kind, "buffer": b} for name, b in contents.items()]
        self.page.locator(".drop-zone", has_text=zone).first.locator("input").set_input_files(files)

    def download(self, button):
        with self.page.expect_download() as download:
            button.click()
        return Path(download.value.path()).read_bytes()

    def settle(self):
        """Wait until the page has a heading, and nothing on it is at work."""
        self.wait_for("main:has(h1):not(:has(.loading, .progress, [aria-busy]))")

    def wait_for(self, selector):
        assert self.page.evaluate(_APPEARS, [selector, PATIENCE_MS]), selector

    def chart(self, name):
        return self.page.locator(f"[data-chart={name}]")

    def traces(self, name):
        """What a chart has drawn, by the name of each trace."""
        self.wait_for(f"[data-chart={name}] .main-svg")
        self.settle()
        data = self.chart(name).locator(".plot").evaluate("plot => plot.data")
        return {trace.get("name"): trace for trace in data}

    def ticks(self, name, side):
        """The labels of an axis, once it is checked that none is within 8 pixels of the next."""
        self.traces(name)
        labels = self.chart(name).locator(f".{side}tick text")
        boxes = labels.evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")
        size = "width" if side == "x" else "height"
        for one, other in pairwise(sorted(boxes, key=itemgetter(side))):
            assert other[side] - one[side] - one[size] > 8
        return labels.all_text_contents()

    def check_accessible(self):
        """No serious or critical fault by axe-core, and nothing wider than the window."""
        self.settle()
        faults = Axe().run(self.page).response["violations"]
        serious = [fault for fault in faults if fault["impact"] in ("serious", "critical")]
        assert [(fault["id"], fault["nodes"][0]["html"]) for fault in serious] == []
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def forgive(self, status):
        """Chromium logs every refused request, even one that the test asked for."""
        self.errors[:] = [error for error in self.errors if f"status of {status}" not in error]

    def outside_requests(self):
        return [url for url in self.requests if urlsplit(url).hostname not in ("127.0.0.1", None)]
