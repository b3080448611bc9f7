"""config/reliability/pump-station.toml, one event at a time, with none of the engine's code."""

import math

MISSION, YEAR, REPAIR, RESTOCK, BETA = 87_600, 8760, 48, 42 * 24, 0.05
STANDBY, SUPPLY = 2, 3  # 0 and 1 are the duty pumps


def station_history(rng):
    """The time of the first failure, and the hours down within the mission."""

    def life(share):
        return 20_000 * (rng.exponential() / share) ** (1 / 2.5)

    def renew(unit):
        nonlocal shock
        left[unit] = rng.exponential(100_000) if unit == SUPPLY else life(1 - BETA)
        shock = now + life(BETA) if unit == 0 else shock

    def fail(unit):
        del left[unit]
        found = math.ceil(now / YEAR) * YEAR if unit == STANDBY else now
        agenda.append((found, "found", unit))

    now, shock, first, down, has_started = 0, 0, None, 0, None
    left, agenda, shelves, queues = {}, [], [2, 1], ([], [])
    for unit in range(4):
        renew(unit)
    while now < MISSION or first is None:
        duty = (0 in left) + (1 in left)
        if duty == 2 or STANDBY not in left:
            has_started = None
        elif has_started is None:
            has_started = rng.random() < 0.98
        is_down = duty + bool(has_started) < 2 or SUPPLY not in left
        first = now if is_down and first is None else first
        speed = {unit: 0.1 if unit == STANDBY and not has_started else 1 for unit in left}
        failures = [(now + left[unit] / speed[unit], "failure", unit) for unit in left]
        time, what, unit = event = min([*agenda, *failures, (shock, "shock", 0)])
        down += is_down * (min(time, MISSION) - min(now, MISSION))
        left = {unit: left[unit] - speed[unit] * (time - now) for unit in left}
        now, kind = time, int(unit == SUPPLY)
        agenda = [other for other in agenda if other is not event]
        if what == "failure":
            fail(unit)
        elif what == "shock":
            shock = now + life(BETA)
            for pump in left.keys() - {SUPPLY}:
                fail(pump)
        elif what == "found":
            queues[kind].append(unit)
        elif what == "delivery":
            shelves[kind] += 1
        else:
            renew(unit)
        if shelves[kind] and queues[kind]:
            shelves[kind] -= 1
            unit = queues[kind].pop(rng.integers(len(queues[kind])))
            agenda += [(now + REPAIR, "back", unit)]
        orders = sum(what == "delivery" and (of == SUPPLY) == kind for _, what, of in agenda)
        lacking = max((2, 1)[kind], len(queues[kind])) - shelves[kind] - orders
        agenda += [(now + RESTOCK, "delivery", unit)] * lacking
    return first, down
