"""A real etcd that wants a login or certificates, or that finds the roster too large."""

import asyncio
import base64
import json
import random

from survd.control.state.plant_edits import fit_roster
from survd.control.state.roster import Roster
from survd.control.state.unit import Unit
from survd.files.plant import PlantFile
from survd.plant.checks import find_warnings
from survd.services.etcd import EtcdError, EtcdKeys
from survd.storage import roster_json
from tests.support import block, plant
from tests.system.servers import Daemon, Etcd, certificates, http, wait_for


def attempt(folder, url, settings=""):
    """Who leads after a claim, or the error."""

    async def claim():
        file = PlantFile(plant(top=f'[etcd]\nendpoints = ["{url}"]\n{settings}'), folder)
        keys = EtcdKeys(file, file.plant.etcd)
        try:
            await keys.claim(await keys.grant(5), "me")
            keys._token = keys._token and "run.1"  # as etcd forgets it at a restart
            return (await keys.look(0)).leader
        except EtcdError as error:
            return str(error)
        finally:
            await keys.close()

    return asyncio.run(claim())


def test_a_user_and_a_password(tmp_path, start):
    (member,) = map(start, Etcd.cluster(tmp_path, 1))
    wait_for(lambda: "true" in http(f"{member.url}/health"))
    first, last = (base64.b64encode(key).decode() for key in (b"survd/", b"survd0"))
    for path, body in [
        *(
            ("user/add", {"name": name, "password": "hunter2"})
            for name in ("root", "survd", "guest")
        ),
        *(("role/add", {"name": name}) for name in ("root", "survd")),
        *(("user/grant", {"user": name, "role": name}) for name in ("root", "survd")),
        ("role/grant", {"name": "survd", "perm": {"permType": 2, "key": first, "range_end": last}}),
        ("enable", {}),
    ]:
        http(f"{member.url}/v3/auth/{path}", json.dumps(body).encode())
    (tmp_path / "right").write_text("hunter2\n")
    (tmp_path / "wrong").write_text("hunter3\n")

    def log_in(user, password):
        return attempt(tmp_path, member.url, f'username = "{user}"\npassword_file = "{password}"')

    assert "set etcd.username and password_file" in attempt(tmp_path, member.url)
    assert "correct etcd.username" in (refusal := log_in("survd", "wrong"))
    assert "hunter" not in refusal
    assert "readwrite on the prefix survd/" in log_in("guest", "right")
    assert log_in("survd", "right") == "me"


def test_a_server_certificate_without_client_auth(tmp_path, start):
    certificates(tmp_path, server="serverAuth", client="clientAuth")
    tls = {"cert-file": "server.pem", "key-file": "server.key", "trusted-ca-file": "ca.pem"}
    tls = {flag: tmp_path / name for flag, name in tls.items()} | {"client-cert-auth": "true"}
    (member,) = map(start, Etcd.cluster(tmp_path, 1, tls))
    files = 'ca_file = "ca.pem"\ncert_file = "client.pem"\nkey_file = "client.key"'
    wait_for(lambda: "needs clientAuth" in attempt(tmp_path, member.url, files))
    assert "as ca_file" in attempt(tmp_path, member.url)
    assert "write https://" in attempt(tmp_path, member.url.replace("https", "http"))


def test_a_roster_that_is_too_large_says_so(tmp_path, start, broker):
    (member,) = Etcd.cluster(tmp_path, 1)
    member._command.append("--max-request-bytes=400")
    blocks = "".join(block(f"p{n}", [f"a{n}", f"b{n}"]) for n in range(20))
    etcd = f'[etcd]\nendpoints = ["{start(member).url}"]\n'
    daemon = start(Daemon(tmp_path, etcd + blocks, broker.url))
    wait_for(lambda: "--max-request-bytes" in str(daemon.status()["alarms"]))


def test_check_warns_before_a_well_used_roster_outgrows_etcd():
    draw = random.Random(1)

    def instant():
        return 1.8e9 + 1e7 * draw.random()

    def sizes(count):
        blocks = {
            f"b{n}": one.model_copy(update={"units": [f"u{n}", f"r{n}"]}) for n in range(count)
        }
        large, roster = small.model_copy(update={"blocks": blocks}), Roster()
        fit_roster(roster, large)
        for name, each in blocks.items():
            roster.last_switch[name] = instant()
            for unit in each.units:
                times = {"changed": instant(), "new_at": instant(), "counts_from": instant()}
                roster.units[unit] = Unit(idle=instant() / 1e3, duty_from=instant() / 1e3, **times)
                roster.renewed[unit] = instant()
        return len(roster_json.pack(roster, 0)) > 1.5 * 2**20, "1.5 MiB" in str(
            [*find_warnings(large)]
        )

    small = plant(block(settings='switch_time = "1s"'), top='etcd.endpoints = ["http://e"]')
    one = small.blocks["pump"]
    assert (sizes(7000), sizes(10_000)) == ((False, False), (True, True))
