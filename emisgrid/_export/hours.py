"""Stream hourly emission, from the state that a run of the same years would have.

Blocks write their hours to scratch files, and days are then gathered from those, so that neither a
year of one block nor a month of all is ever in memory.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from emisgrid._base.arrays import Array
from emisgrid._results.store import Checkpoint
from emisgrid._run.blocks import Block, State
from emisgrid._run.plan import Pass, Plan
from emisgrid._run.progress import progress
from emisgrid._run.scheduler import Shared, open_scheduler
from emisgrid._run.simulation import Simulation

# By field: its compound, and the share of that compound for each species.
Fields = dict[str, tuple[str, Array]]

_DAYS_AT_ONCE = 16
_KG_PER_SECOND = 1e-9 / 3600  # from µg an hour


def hourly_fields(
    plan: Plan, model: str, fields: Fields, start: date, end: date, scratch: Path
) -> Iterator[tuple[date, Array]]:
    """Each day, with its (field, hour, cell) kg of compound per second and m2 of the whole cell."""
    basis, passes = plan.basis, plan.passes
    with open_scheduler(basis.config.compute) as mapper:
        simulation = Simulation(plan, Checkpoint(), mapper, scratch)
        blocks = simulation.world.blocks
        files = [scratch / f"hours-{index}" for index in range(len(blocks))]
        cells = basis.stands.cell[np.concatenate(blocks)]
        exported = [step for step in passes if step.role == "report" and step.year >= start.year]
        with progress((len(passes) - 1 + len(exported)) * len(blocks), quiet=False) as tick:
            for step in passes:
                done = partial(tick, str(step.year))
                if step in exported:
                    first, last = max(start, date(step.year, 1, 1)), min(end, date(step.year + 1, 1, 1))
                    simulation.stage(step)
                    weights = _weights(plan, model, fields, step.year)
                    common = step, simulation.staged, first, last
                    tasks = [
                        (
                            simulation.shared,
                            index,
                            simulation.state_of(index),
                            *common,
                            _part(weights, members),
                            files[index],
                        )
                        for index, members in enumerate(blocks)
                    ]
                    mapper(_write_block, tasks, done)
                    for day in range((last - first).days):
                        parts = [
                            _read_day(path, day, len(fields), len(one))
                            for path, one in zip(files, blocks, strict=True)
                        ]
                        by_canopy = np.concatenate(parts, axis=-1).swapaxes(0, 1)
                        by_cell = [[np.bincount(cells, hour) for hour in field] for field in by_canopy]
                        yield first + timedelta(day), np.array(by_cell)
                if step is not passes[-1]:
                    simulation.advance(step, done)


def _weights(plan: Plan, model: str, fields: Fields, year: int) -> list[dict[str, Array]]:
    """For each field and activity, (canopy) kg s-1 per m2 of cell."""
    basis = plan.basis
    area, scale = basis.stands.area(year), _KG_PER_SECOND / basis.inputs.cell_area[basis.stands.cell]
    return [
        {
            name: scale * (area @ (share * w))
            for name, w in basis.emissions.terms(model, compound, plan.climate.co2(year))
        }
        for compound, share in fields.values()
    ]


def _part(weights: list[dict[str, Array]], members: Array) -> list[dict[str, Array]]:
    return [{name: values[members] for name, values in field.items()} for field in weights]


def _write_block(
    shared: Shared,
    index: int,
    state: State,
    step: Pass,
    staged: Path,
    first: date,
    last: date,
    weights: list[dict[str, Array]],
    path: Path,
) -> None:
    block = Block(shared.get(), index, state)
    weather = block.begin(step, staged)
    cuts = [first + timedelta(day) for day in range(0, (last - first).days, _DAYS_AT_ONCE)]
    with path.open("wb") as file:
        for start, end in pairwise(sorted({weather.start, *cuts, last})):
            part = weather.between(start, end)
            steps = block.canopies.advance(
                part, block.leaf_area(part), block.co2(step), keep_steps=start >= first
            ).steps
            if steps:
                fields = [np.sum([w * steps[name] for name, w in field.items()], axis=0) for field in weights]
                file.write(np.stack(fields, axis=1).astype(np.float32).tobytes())


def _read_day(path: Path, day: int, fields: int, canopies: int) -> Array:
    count = 24 * fields * canopies
    return np.fromfile(path, np.float32, count, offset=4 * count * day).reshape(24, fields, canopies)
