from pathlib import Path
from typing import Annotated

import typer

from survd.cli.common import (
    ABSENT,
    AsJson,
    PlantPath,
    check_output,
    console,
    duration,
    plural,
    print_json,
    printable,
    table,
)
from survd.cli.history.common import warn


def lives(
    plant_path: PlantPath,
    output: Annotated[
        Path | None, typer.Option(help="Write their readings to this CSV, as a history.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the lives that the daemon has recorded. It may be stopped.

    Example: survd lives plant.toml --output lives.csv
    """
    from survd.cli.state_folder import load_with_state, recorded_lives
    from survd.files.lives_export import write_lives
    from survd.study.recorded import age_of, as_lives, names_of
    from survd.text.unix_time import rfc3339

    check_output("--output", output, plant_path)
    file = load_with_state(plant_path)
    recorded = recorded_lives(file)
    entries = [
        {
            "block": life.facts.block,
            "unit": life.facts.unit,
            "age": age_of(life),
            "outcome": life.facts.outcome,
            "reason": life.facts.reason,
            "began": rfc3339(life.facts.began),
            "ended": life.facts.ended and rfc3339(life.facts.ended),
            "readings": int((life.rows.series >= 0).sum()),
            "name": name,
        }
        for life, name in zip(recorded, names_of(recorded), strict=True)
    ]
    if output:
        write_lives(output, file.plant, exported := as_lives(file.plant, recorded, warn))
    if as_json:
        return print_json({"lives": entries})
    rows = table("block", "life", "began (UTC)", "age", "outcome", "reason", right=("age",))
    for life, entry in zip(recorded, entries, strict=True):
        facts, began = life.facts, str(entry["began"])[:16].replace("T", " ")
        names = printable(facts.block), printable(str(entry["name"]))
        rows.add_row(*names, began, duration(age_of(life)), facts.outcome, facts.reason or ABSENT)
    if recorded:
        console().print(rows)
    else:
        print("No life is recorded yet. One begins with a unit's first reading.")
    if output:
        print(f"\nWrote {plural(len(exported), 'life', 'lives')} to {output}.")
    return None
