import sys

from survd.cli.common import AsJson, PlantPath, console, duration, plural, print_json, table
from survd.errors import InputError


def check(plant_path: PlantPath, as_json: AsJson = False) -> None:
    """Validate a plant file, and list every fault in it."""
    from survd.adapters.plant_file import load_plant
    from survd.plant.checks import find_warnings
    from survd.plant.faults import PlantError

    try:
        plant = load_plant(plant_path, to_run=True).plant
    except InputError as error:
        if as_json:
            faults = error.faults if isinstance(error, PlantError) else [error]
            print_json({"valid": False, "faults": list(map(str, faults)), "warnings": []})
        raise
    warnings = list(map(str, find_warnings(plant)))
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if as_json:
        return print_json({"valid": True, "faults": [], "warnings": warnings})

    print(f"{plant_path} is valid: {plural(len(plant.blocks), 'block')}, in {plant.mode} mode.\n")
    rows = table("block", "units", "feeds", "parameters", "policy", "kp", "d", "switch time")
    for name, block in plant.blocks.items():
        lists = (", ".join(names) for names in (block.units, block.feeds, block.parameters))
        rows.add_row(
            name, *lists, block.policy, f"{block.kp:g}", str(block.d), duration(block.switch_time)
        )
    return console().print(rows)
