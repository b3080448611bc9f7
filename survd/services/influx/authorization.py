"""The header by which survd logs in to InfluxDB."""

import base64

from survd.files.plant import PlantFile
from survd.plant.schema import Influx


def authorization(file: PlantFile, settings: Influx) -> dict[str, str]:
    if token := file.secret(settings.token_file):
        return {"Authorization": f"Token {token.strip()}"}
    if password := file.secret(settings.password_file):
        pair = base64.b64encode(f"{settings.username}:{password}".encode())
        return {"Authorization": f"Basic {pair.decode()}"}
    return {}
