import json
import math
import os
from pathlib import Path
from typing import Annotated

import typer

from survd.cli.common import AsJson, PlantPath, check_output, percent, plural, print_json
from survd.cli.history.common import (
    EndsInFailure,
    by_block,
    extrapolations,
    print_extrapolations,
    progress,
    warn,
    warning_in_words,
)
from survd.cli.history.options import History
from survd.errors import InputError

_ENOUGH_LIVES = 20


def fit(
    plant_path: PlantPath,
    history: History,
    output: Annotated[Path, typer.Option(help="The model file to write.", show_default=False)],
    block: Annotated[
        str | None, typer.Option(help="The block to learn, if the history has several.")
    ] = None,
    ends_in_failure: EndsInFailure = False,
    as_json: AsJson = False,
) -> None:
    """Learn a block's model from its past lives.

    With --json, forecast_error and interval_coverage are of lives left out of
    the learning, warning_time is how long before a failure the readings had
    left their usual level, and extrapolated lists the lives whose end is an
    estimate.

    Example: survd fit plant.toml recorded: history.csv --output filter.model
    """
    from survd.cli.history.provenance import provenance
    from survd.cli.state_folder import load_with_state
    from survd.files.learned_model import LearnedModelFile, write_model
    from survd.study.endings import Endings
    from survd.study.learning.fit import Fit
    from survd.study.lives import LIFE_SHARES
    from survd.study.warning_time import usual_warning

    check_output("--output", output, plant_path, *history.files)
    file = load_with_state(plant_path)
    (name, lives), *others = by_block(file.plant, history.lives(file), block).items()
    if others:
        names = ", ".join([name, *(other for other, _ in others)])
        raise InputError(f"the history has lives of several blocks ({names}); add --block NAME")
    with progress(f"Learning from {plural(len(lives), 'life', 'lives')}") as tell:
        endings = Endings(file.plant.blocks[name], lives, ends_in_failure=ends_in_failure)
        learned = Fit(endings, tell)
        record = provenance(learned, file.plant.name, name, history.name)
        write_model(output, LearnedModelFile.of(learned.model, record))

    failed = sum(life.failure_age is not None for life in record.lives)
    censored, inputs = len(record.lives) - failed, [one.name for one in learned.model.inputs]
    checks = {str(share): learned.score_at(share) for share in LIFE_SHARES}
    if short := len(lives) - len(record.lives):
        warn(f"left out {plural(short, 'life', 'lives')} with too few samples of an input")
    if (ended := endings.count) < _ENOUGH_LIVES:
        near = " or near a limit" * (ended > failed)
        warn(
            f"only {ended} lives ended in failure{near}, so the interval is wide; "
            "fit again with more"
        )
    settings, alarm = file.plant.blocks[name], learned.model.alarm
    warning = usual_warning(endings.as_expected, settings, endings.ages)
    if not learned.forecasts:
        warn(
            "the signal gives too little warning to forecast from: "
            + warning_in_words(warning, settings.switch_time)
        )
    recommended = learned.forecasts or alarm is not None
    if as_json:
        return print_json(
            {
                "block": name,
                "failed": failed,
                "censored": censored,
                "extrapolated": extrapolations(endings),
                "inputs": inputs,
                "ignored": learned.ignored,
                "forecast_error": {at: check.error for at, check in checks.items()},
                "interval_coverage": {at: check.coverage for at, check in checks.items()},
                "warning_time": warning,
                "alarm_level": math.exp(alarm.level) if alarm else None,
                "recommended": recommended,
            }
        )
    print_extrapolations(endings)
    print(f"Learned {name} from {failed} lives that failed and {censored} that did not.")
    print(f"Inputs: {', '.join(inputs)}.")
    if learned.ignored:
        print(f"Ignored: {', '.join(f'{key} ({why})' for key, why in learned.ignored.items())}.")
    errors = " / ".join(percent(check.error) for check in checks.values())
    held = " / ".join(percent(check.coverage) for check in checks.values())
    print("On lives left out of the learning, at 50 / 70 / 90% of life:")
    print(f"  forecast error: {errors}; interval held: {held}.")
    if any(endings.ends):
        print("Where an end is an estimate, that is what these figures are held against.")
    if law := learned.model.law:
        point = zip(law.conditions, law.reference, strict=True)
        print(f"Readings are corrected to {', '.join(f'{key} = {x:.4g}' for key, x in point)}.")
    if not recommended:
        return print(
            f"Wrote {output}, but it forecasts nothing, and is not recommended. Look for a sensor "
            "that shows the wear sooner, or replace by age: see `survd life`."
        )
    if alarm:
        print(
            "Its Ta is only a rough guide, so it has learned an alarm level: the inputs at "
            f"{math.exp(alarm.level):.2f} times\ntheir healthy levels, as a geometric mean. d is a "
            "share of the way there. Run `survd tune` before you rely on it."
        )
    written = settings.model
    if written and file.path(written).resolve() == output.resolve():
        return print(f"Wrote {output}. A running daemon takes it at its next reload.")
    line = f"model = {json.dumps(os.path.relpath(output, file.folder), ensure_ascii=False)}"
    return print(f"Wrote {output}. To use it, add to block {name} in {plant_path}:\n  {line}")
