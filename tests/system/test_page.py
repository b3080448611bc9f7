"""The operator's page in headless Chromium, against the real daemon."""

import json
import re
import signal
import sys

import pytest
from playwright.sync_api import expect

from tests.support import block, survd
from tests.system import duty_blocks
from tests.system.browser import DESK, PHONE, Tab, chromium
from tests.system.servers import Daemon, Process, free_port, http, wait_for

PATIENT = '[defaults]\nstale_after = "1h"\n'
LINE = (
    PATIENT
    + block("valve", ("v",))
    + block("filter", ("a", "b", "c"), 'feeds = ["pump"]')
    + block("pump", ("p", "q"), 'feeds = ["cooler"]')
    + block("cooler", ("k",), 'feeds = ["valve"]')
)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, start):
    tabs = []

    def visit(daemon, device=DESK):
        tabs.append(start(Tab(browser, daemon, device)))
        return tabs[-1]

    yield visit
    for tab in tabs:
        tab.assert_no_fault()


@pytest.fixture
def daemon(tmp_path, start, broker):
    return start(Daemon(tmp_path, LINE, broker.url)).online()


def kinds(daemon):
    return [event["kind"] for event in daemon.events()]


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2


def test_it_follows_a_block_from_silence_to_a_spent_reserve(daemon, spy, visit):
    tab = visit(daemon)
    expect(tab("#next")).to_contain_text("no telemetry from 4 of 4 blocks")

    spy.wear_unit("a")  # Ta = 200 min, so with kp = 0.9 the switch is 60 min away
    expect(tab.answers()).to_have_text(["filter", re.compile(r"in (59|60)\.\d\smin"), "✓ ready"])
    expect(tab("#graph .box.dangerous")).to_contain_text("filter")
    expect(tab("#graph .arrow.direct")).to_have_count(1)
    expect(tab("#graph .arrow.passed")).to_have_count(1)
    flow = [middle(tab(f".box[data-key={name}]")) for name in ("filter", "pump", "cooler", "valve")]
    assert flow == sorted(flow)
    expect(tab("#life .fan")).to_be_visible()
    now, tp, ta = (
        middle(tab(f"#life {part}").last) for part in (".now", ".switch text", ".mark text")
    )
    assert (tp - now) / (ta - now) == pytest.approx(60 / 80, abs=0.02)

    tab(".box[data-key=pump]").click()
    expect(tab("#block-head")).to_contain_text("Pulled on by filter (dangerous), so u = 2")

    for unit in "bc":
        daemon.act("lockout", unit=unit)
    spy.break_unit("a")
    expect(tab.answers()).to_have_text(["filter", "due now", "✕ none"])
    expect(tab("#attention")).to_contain_text("no fit reserve")
    expect(tab("#events li").first).to_contain_text("alarm")
    expect(tab("#block h2")).to_have_text("pump")  # what the reader chose stays

    daemon.reload('feeds = ["pump"]', 'feeds = ["pump"]\ngains.pump = 0')
    expect(tab("#graph .arrow.direct")).to_have_count(0)
    daemon.reload("pump", "booster")  # the chosen block is gone
    expect(tab(".box b")).to_contain_text(["booster"])
    expect(tab("#block h2")).to_have_text("filter")


def test_actions_need_confirming_and_the_token(daemon, spy, visit):
    spy.wear_unit("a")
    tab = visit(daemon)
    expect(tab("#block h2")).to_have_text("filter")
    tab.button("Switch now").click()
    tab.page.keyboard.press("Escape")
    expect(tab("dialog")).to_be_hidden()
    tab.button("Switch now").click()
    tab("[name=token]").fill("a guess")
    tab("[name=proceed]").click()
    expect(tab("#refusal")).to_have_text("That is not the daemon's token.")
    assert "command" not in kinds(daemon)

    tab("[name=choice]").select_option(label="c")
    tab("[name=reason]").fill("bearing noise")
    tab.confirm()
    expect(tab.answers()).to_have_text(["filter", "switching", "starting"])
    command = wait_for(lambda: spy.documents("command/filter"))[0]
    assert (command["from"], command["to"], command["reason"]) == ("a", "c", "manual")
    assert any("bearing noise" in event["text"] for event in daemon.events())
    spy.publish("ack/filter", {"id": command["id"], "status": "done"})

    expect(tab("#units [data-key=a]")).to_contain_text("spent")
    tab.button("Repaired", within="#units [data-key=a]").click()
    tab.confirm()
    assert daemon.block("filter")["units"]["a"] == "ready"

    # A switch that comes while the dialog is open must not be followed by a second.
    tab.button("Switch now").click()
    daemon.act("settle", block="filter", unit="b")
    tab("[name=proceed]").click()
    expect(tab("#refusal")).to_contain_text("b is in service, not c")
    assert kinds(daemon).count("command") == 1
    tab.button("Cancel").click()

    tab.button("Pause plant").click()
    tab.confirm()
    expect(tab("#banners")).to_contain_text("The plant is paused")
    assert daemon.status()["paused"]
    assert tab.token not in tab.page.content() + tab.page.url + str(tab.page.context.cookies())


def test_units_and_alarms_of_duty_and_standby(tmp_path, start, broker, spy, visit):
    blocks = PATIENT + "".join(duty_blocks.BLOCKS.values())
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()
    duty_blocks.bring_about(daemon, spy)
    tab = visit(daemon, PHONE)

    def choose(name):
        tab(f"#list button[data-key={name}]").tap()
        expect(tab("#block h2")).to_have_text(name)
        assert tab.fits()

    # The lost reserve is first in the plant file, and the last of the alarms.
    alarms = ["tripped", "inhibited", "unguarded", "reserve lost"]
    expect(tab("#list span.end")).to_contain_text([*alarms, "proving"])
    expect(tab(".box.alarmed .foot")).to_have_text(["reserve lost", *alarms[:3]])
    expect(tab("#attention h2")).to_have_text("4 blocks in alarm")
    expect(tab("#next footer")).to_contain_text("the unit in service has tripped")
    assert tab.page.title().startswith("4 in alarm")

    expect(tab("#block .alarms")).to_contain_text("tripped-a reports a fault")
    expect(tab("#units .trouble")).to_have_text("it has tripped")
    choose("proving")
    expect(tab("#units .chip")).to_have_text(["ready", "proving", "ready"])
    choose("assisted")
    expect(tab("#units .running")).to_have_text(["running", "also running"])
    choose("inhibited")
    expect(tab("#block .alarms")).to_contain_text("a common cause")
    expect(tab.button("Rotate")).to_be_disabled()
    choose("unguarded")
    expect(tab("#units .work")).to_contain_text(["may be running", "idle"])
    choose("lost")
    expect(tab("#units .chip")).to_have_text(["in service", "unavailable", "locked out"])
    for part in ("#block .alarms", "#units [data-key=lost-c] .trouble"):
        expect(tab(part)).to_contain_text(duty_blocks.NOTE)
    expect(tab("main img")).to_have_count(0)

    daemon.act("unlock", unit="lost-c")
    expect(tab("#block .alarms")).to_have_count(0)
    expect(tab("#events li.good")).to_contain_text(["a reserve is fit again"])


def test_a_rotation_spends_nothing_and_a_doubtful_stop_is_no_calm(
    tmp_path, start, broker, spy, visit
):
    blocks = PATIENT + duty_blocks.BLOCKS["healthy"] + duty_blocks.BLOCKS["unguarded"]
    daemon = start(Daemon(tmp_path, blocks, broker.url)).online()
    duty_blocks.bring_about(daemon, spy, ["healthy", "unguarded"])
    tab = visit(daemon)
    expect(tab("#next")).to_contain_text("no readings count in 1 of 2 blocks")
    expect(tab("#next footer")).to_contain_text("healthy after 168 h of running")

    tab(".box[data-key=healthy]").click()
    expect(tab("#block dl")).to_contain_text("after 168 h of running")
    expect(tab("#units .work")).to_have_text(["running · has run 1,234 h", "idle · no hours yet"])
    tab.button("Rotate", within="#block").click()
    tab("[name=token]").fill("a guess")
    tab("[name=proceed]").click()
    expect(tab("#refusal")).to_have_text("That is not the daemon's token.")
    tab.confirm()
    command = wait_for(lambda: spy.documents("command/healthy"))[0]
    assert (command["to"], command["reason"]) == ("healthy-b", "rotation")
    spy.publish("ack/healthy", {"id": command["id"], "status": "done"})
    expect(tab("#units .chip")).to_have_text(["ready", "in service"])
    expect(tab("#units .work").first).to_have_text("idle · has run 1,234 h")

    # A change of duty while the dialog is open must not be undone by it.
    tab.button("Rotate", within="#block").click()
    daemon.act("settle", block="healthy", unit="healthy-a")
    tab("[name=proceed]").click()
    expect(tab("#refusal")).to_contain_text("healthy-a is in service, not healthy-b")


def test_a_minute_probability_is_under_1e_9(tmp_path, start, broker, spy, visit):
    daemon = start(Daemon(tmp_path, PATIENT + block(units=["a"]), broker.url)).online()
    spy.publish("telemetry/a", [{"time": n, "x": n % 3} for n in range(200)])
    tab = visit(daemon)
    expect(tab("#risk strong").first).to_have_text("under 1e-9")
    expect(tab("#block dl")).to_contain_text("Risk nowunder 1e-9")
    expect(tab("#risk text.end").nth(2)).to_have_text("10⁻⁹")
    written = "import('./page/format.js').then((m) => [0, 9.9e-10, 1e-9].map(m.probability))"
    assert tab.page.evaluate(written) == ["under 1e-9", "under 1e-9", "1.0 × 10⁻⁹"]


def test_sliders_by_keyboard_then_a_hang_and_a_restart(daemon, spy, visit):
    spy.wear_unit("a")
    tab = visit(daemon)
    expect(tab("#block h2")).to_have_text("filter")
    keys = tab.page.keyboard

    def tab_to(locator):
        for _ in range(40):
            keys.press("Tab")
            if locator.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab never reached {locator}")

    tab_to(tab("#kp"))
    for _ in range(10):
        keys.press("ArrowLeft")
    expect(tab(".outcome")).to_contain_text(re.compile(r"would come in (39|40)\.\d\smin"))
    expect(tab("#life .mark.trial text")).to_be_visible()
    assert daemon.block("filter")["kp"] == 0.9
    expect(tab.button("Apply", within="#tuning")).to_be_enabled()
    tab_to(tab.button("Apply", within="#tuning"))
    clock = tab(".pulse time")
    expect(clock).not_to_have_text(clock.inner_text())  # a redraw must leave the focus alone
    keys.press("Enter")
    keys.type(tab.token)
    keys.press("Enter")
    expect(tab("#preview")).to_contain_text("The plant file has kp = 0.9")
    assert "tuned" in kinds(daemon)

    tab.button("Switch now").click()
    daemon.process.send_signal(signal.SIGSTOP)
    expect(tab("#lost")).to_contain_text("Lost the daemon")
    expect(tab("[name=proceed]")).to_be_disabled()
    tab.button("Cancel").click()
    expect(tab.answers()).to_have_text(["filter", "unknown", "unknown"])
    expect(tab.button("Switch now")).to_be_disabled()
    daemon.kill()
    daemon.start()
    expect(tab("#lost")).to_be_empty()
    expect(tab("#kp-value")).to_have_text("0.8")
    assert "an operator has set kp = 0.8" in survd("status", daemon.plant).stdout

    tab.button("Restore", within="#tuning").click()
    tab.confirm()
    assert (daemon.block("filter")["kp"], daemon.block("filter")["tuned"]) == (0.9, [])


def test_hostile_names_stay_text_and_fit_a_phone(tmp_path, start, broker, spy, visit):
    names = ["<img src=x onerror=alert(1)>", "__proto__", "W" * 190, "a&block=b \"'%", "..", "7"]

    def table(name, fed):
        name, fed, units = map(json.dumps, (name, [fed], [f"{name} a", f"{name} b"]))
        parameter = f"parameters.{name} = {{ nominal = 0, high = 100, unit = {name} }}"
        return f"[blocks.{name}]\nunits = {units}\nfeeds = {fed}\n{parameter}\n"

    ring = "".join(map(table, names, [*names[1:], names[0]]))
    daemon = start(Daemon(tmp_path, PATIENT + ring, broker.url)).online()
    for name in names:
        spy.publish(f"telemetry/{name} a", [{name: 50}] * 5)
    daemon.act("lockout", unit="7 b", reason="</p><script>alert(2)</script>\u202eevil")
    tab = visit(daemon, PHONE)
    expect(tab("#events")).to_contain_text("</p><script>alert(2)</script>\ufffdevil")
    for name in names:
        tab("#list").get_by_title(name, exact=True).tap()
        expect(tab("#block h2")).to_have_text(name)
        expect(tab("#life .reading")).to_contain_text(name)
        assert tab.fits()
        # Beside its buttons a unit's name is whole, since names differ at their ends.
        assert tab("#units li > span").first.evaluate("e => e.scrollWidth <= e.clientWidth")
    tab("#list").get_by_title(names[0], exact=True).tap()
    expect(tab("#block h2")).to_have_text(names[0])
    tab.button("Pause", within="#block").tap()
    tab.confirm()
    assert [name for name, b in daemon.status()["blocks"].items() if b["paused"]] == names[:1]
    tab.page.reload()
    expect(tab("#block h2")).to_have_text(names[0])
    expect(tab("main img, main script, dialog img")).to_have_count(0)


def test_a_thousand_blocks(tmp_path, start, broker, spy, visit):
    def link(n):
        return block(f"b{n}", (f"a{n}", f"r{n}"), f'feeds = ["b{(n + 1) % 1000}"]')

    blocks = PATIENT + "".join(map(link, range(1000)))
    daemon = Daemon(tmp_path, blocks, broker.url, top='report_interval = "1h"')
    daemon.plant.write_text(daemon.plant.read_text().replace('"100ms"', '"1s"'))
    tab = visit(start(daemon).online())
    spy.wear_unit("a876")
    expect(tab.answers().first).to_have_text("b876")
    expect(tab("#list li").first).to_contain_text("b876")
    expect(tab(".tiles i")).to_have_count(1000)
    expect(tab(".box b")).to_have_text([f"b{n}" for n in range(874, 879)])

    tab("#find").fill("R543")
    expect(tab("#list li")).to_have_count(1)
    tab("#list button").click()
    expect(tab("#block h2")).to_have_text("b543")
    tab(".tiles [data-key=b20]").click()
    expect(tab("#block h2")).to_have_text("b20")


def test_another_site_can_neither_act_nor_read_nor_frame(tmp_path, start, daemon, visit):
    tab = visit(daemon)
    tab.button("Lock out").first.click()
    tab.confirm()  # the browser now holds the token
    before, port = kinds(daemon), free_port()

    (site := tmp_path / "site").mkdir()
    (site / "index.html").write_text(f'<iframe src="{tab.address}"></iframe>')
    serve = "-m", "http.server", "--bind", "127.0.0.1", "--directory", site, port
    start(Process(tmp_path, "site", sys.executable, *serve))
    wait_for(lambda: http(f"http://127.0.0.1:{port}/"))
    other = tab.page.context.new_page()
    other.goto(f"http://127.0.0.1:{port}/")
    outcomes = other.evaluate(
        """([daemon, token]) => Promise.allSettled([
          fetch(`${daemon}api/status`),
          fetch(`${daemon}api/pause`, { method: "POST", mode: "no-cors", credentials: "include" }),
          fetch(`${daemon}api/pause`, { method: "POST", headers: { Authorization: token } }),
          fetch("/"),
        ]).then((all) => all.map((one) => one.status))""",
        [tab.address, f"Bearer {tab.token}"],
    )
    assert outcomes == ["rejected", "rejected", "rejected", "fulfilled"]
    assert other.frames[1].locator("#next").count() == 0
    assert kinds(daemon) == before
