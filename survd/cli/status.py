from survd.cli.common import AsJson, PlantPath, console, print_json
from survd.cli.status_view import status_view


def status(plant_path: PlantPath, as_json: AsJson = False) -> None:
    """Ask the running daemon what will happen next in each block, and why."""
    from survd.adapters.plant_file import load_plant
    from survd.web.client import fetch_status

    document = fetch_status(load_plant(plant_path).plant)
    if as_json:
        print_json(document)
    else:
        console().print(status_view(document))
