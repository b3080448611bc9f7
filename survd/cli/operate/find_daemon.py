"""Find a plant's daemon and its state folder."""

from pathlib import Path

from survd.cli.state_folder import folders
from survd.errors import SurvdError
from survd.files.plant import locate_plant
from survd.storage.token import read_token
from survd.web.client import Client, Document


class Daemon:
    def __init__(self, plant_path: Path) -> None:
        file = locate_plant(plant_path)
        self.name = file.plant.name
        self.client = Client(self.name, *file.plant.http.listen)
        self._folders = folders(file, plant_path)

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
