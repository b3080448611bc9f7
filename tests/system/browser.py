"""Headless Chromium, with tabs that fail a test on any error in the page."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.system.servers import program

DESK = {"viewport": {"width": 1440, "height": 900}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)

expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


class Tab:
    def __init__(self, browser, daemon, device):
        self._daemon, self._faults = daemon, []
        self.address = f"http://127.0.0.1:{daemon.port}/"
        self.page = page = browser.new_context(**device).new_page()
        for event in "pageerror", "dialog":  # an older Playwright takes no built-in as a handler
            page.on(event, lambda fault: self._faults.append(fault))
        page.on("console", self._on_console)
        page.on("request", self._on_request)
        page.goto(self.address)
        expect(self("#next .answer").first).to_be_visible()

    def __call__(self, selector):
        return self.page.locator(selector)

    def kill(self):
        self.page.context.close()

    def assert_no_fault(self):
        assert self._faults == []

    def button(self, name, within="body"):
        return self(within).get_by_role("button", name=name, exact=True)

    def answers(self):
        """Which block goes next, when, and its reserve."""
        return self("#next .answer strong")

    def confirm(self):
        if self("[name=token]").is_visible():
            self("[name=token]").fill(self.token)
        self("[name=proceed]").click()
        expect(self("dialog")).to_be_hidden()

    def fits(self):
        return self.page.evaluate("document.documentElement.scrollWidth") <= self.width

    @property
    def width(self):
        return self.page.viewport_size["width"]

    @property
    def token(self):
        return (self._daemon.state / "test.token").read_text().strip()

    def _on_console(self, message):
        # A breach of the content security policy is told here. So is each refused request.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self._faults.append(message.text)

    def _on_request(self, request):
        if not request.url.startswith(self.address):
            self._faults.append(request.url)
