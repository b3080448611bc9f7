"""Find a plant's daemon and its state folder."""

from pathlib import Path

from survd.errors import SurvdError
from survd.files.plant import locate_plant
from survd.storage.token import read_token
from survd.web.client import Client, Document


class Daemon:
    def __init__(self, plant_path: Path) -> None:
        file = locate_plant(plant_path)
        self.name = file.plant.name
        self.client = Client(self.name, *file.plant.http.listen)
        # Under systemd the daemon is told its folder, and an operator's shell is not.
        of_units = [Path("/var/lib", unit) for unit in (f"survd-{plant_path.stem}", "survd")]
        self._folders = [file.state_folder, *([] if file.plant.state_dir else of_units)]

    def state_paths(self, suffix: str) -> list[Path]:
        return [folder / f"{self.name}.{suffix}" for folder in self._folders]

    def act(self, action: str, body: Document, token_file: Path | None) -> Document:
        paths = [token_file] if token_file else self.state_paths("token")
        tokens = [token for path in paths if (token := read_token(path))]
        if event := self.client.act(action, body, tokens):
            return event
        where = " or ".join(map(str, paths))
        problem = f"the daemon refused the token in {where}" if tokens else f"cannot read {where}"
        raise SurvdError(
            f"{problem}; run this as the service's user or as root, or give --token-file"
        )
