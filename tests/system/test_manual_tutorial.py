"""The tutorial, and the guides that go on from it, as they stand on their pages."""

from tests.manual.examples import Reader
from tests.system.receivers import MailServer
from tests.system.servers import Etcd, free_port, program

MAILBOX = "mailtos://survd:PASSWORD@example.org?smtp=mail.example.org&to=shift@example.org"


def test_the_demo_on_real_servers(tmp_path, broker, influx):
    # `env` gives it a process of its own, as it takes over logging and signals.
    demo = f"env survd demo --duration 10s --broker {broker.url} --influx {influx.url}"
    with Reader(tmp_path, {"survd demo": demo}) as reader:
        reader.follow("tutorial.md", "1. Watch the demo")
    assert influx.query("SELECT max(u) FROM survd_block WHERE block = 'pump'")[0]["max"] >= 2


def test_from_a_draft_to_a_standby_node(tmp_path, start, broker):
    mail, (etcd,), port = start(MailServer()), map(start, Etcd.cluster(tmp_path, 1)), free_port()
    # The page's minute passes in six seconds, and the plant file's times shrink to match.
    stand_ins = {
        "survd-sim run sim.toml": f"survd-sim run sim.toml --broker {broker.url} --speed 10",
        'switch_time = "2s"': 'switch_time = "0.2s"',
        'mode = "shadow"\n': f'mode = "shadow"\ntick = "100ms"\nhttp.listen = "127.0.0.1:{port}"\n',
        "--duration 10s": "--duration 0.5s",
        "--live": "--live --duration 0.5s",
        "mqtt://127.0.0.1:1883": broker.url,
        "http://127.0.0.1:2379": etcd.url,
        "curl -s": f"{program('curl')} --noproxy 127.0.0.1 -s",
        ":9470": f":{port}",
        "sed '1i": "sed -e /^http.listen/d -e '1i",
        ":9471": f":{free_port()}",
        MAILBOX: mail.url,
    }
    asked_again = [f"survd {name}" for name in ("init", "status", "events", "report", "lives")]
    with Reader(tmp_path, stand_ins, asked_again) as reader:
        reader.environment["XDG_STATE_HOME"] = str(tmp_path / "state")
        steps = "2. Draft a plant file", "3. Run in shadow mode", "4. Read the report"
        reader.follow("tutorial.md", *steps, "5. Let it switch")
        reader.follow("guides/report.md")
        assert "Repair now" in (tmp_path / "week.html").read_text()
        reader.follow("guides/operating.md")
        reader.follow("guides/monitoring.md")
        assert [message["Subject"] for message in mail.mails] == ["trial: a trial message"]
        reader.follow("guides/standby.md")
