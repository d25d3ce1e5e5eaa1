"""Turns a config's fleets and battery into the bookings and quantiles that the drawing kernel reads."""

from typing import Any

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.distributions import QUANTILES, quantiles
from v2xgym.config.fleets import MAX_PORTS, DrawnFleet, Fleet, ListedFleet, LoggedFleet, Storage
from v2xgym.data.days.requests import FileDays
from v2xgym.errors import InputError
from v2xgym.sampling import drawing
from v2xgym.sampling.stays import BOOKING, FULL


def count_ports(config: Config, files: FileDays | None) -> tuple[int, ...]:
    """Vehicle ports in each microgrid."""
    counts = []
    for name, fleet in config.fleets().items():
        if isinstance(fleet, ListedFleet):
            counts.append(max(fleet.ports(), default=-1) + 1)
        else:
            counts.append(fleet.count if isinstance(fleet, DrawnFleet) else files.ports[name] if files else 0)
    if sum(counts) > MAX_PORTS:
        raise InputError(f"the fleets need {sum(counts):,} ports, and a site may have {MAX_PORTS:,}")
    if not sum(counts) and config.stationary_battery() is None:
        counts[0] = 1  # an action cannot be empty
    return tuple(counts)


def booking_table(config: Config, files: FileDays | None, ports: tuple[int, ...]) -> np.ndarray:
    """A row for each date where a fleet is logged, and otherwise one row."""
    dates = len(files.dates) if files and files.stays else 1
    blocks = []
    for microgrid, (name, fleet) in enumerate(config.fleets().items()):
        block = _fleet_bookings(fleet, files.stays[name] if files and isinstance(fleet, LoggedFleet) else [])
        block["microgrid"] = microgrid
        block["port"] += np.where(block["port"] >= 0, sum(ports[:microgrid]), 0).astype(np.int32)
        blocks.append(block)
    if battery := config.stationary_battery():
        ends = {"departure_h": 24, "soc_arrival": battery.soc_initial, "soc_target": battery.soc_final}
        blocks.append(_bookings((1, 1), battery, port=sum(ports), is_battery=True, **ends))
    # Concatenating would drop the padding between fields unless told the type.
    return np.concatenate(
        [np.broadcast_to(block, (dates, block.shape[1])) for block in blocks], axis=1, dtype=BOOKING
    ).copy()


def quantile_tables(config: Config) -> tuple[np.ndarray, np.ndarray]:
    fleets = config.fleets().values()
    settings, tables = (
        np.zeros(len(fleets), drawing.FLEET),
        np.zeros((len(fleets), drawing.RANGE + 1, QUANTILES)),
    )
    for index, fleet in enumerate(fleets):
        if not isinstance(fleet, DrawnFleet):
            continue
        rows = [fleet.arrival_h, fleet.departure_h, fleet.soc_arrival, fleet.soc_target, fleet.distance_km]
        if fleet.errand:
            rows += [fleet.errand.leave_h, fleet.errand.duration_h, fleet.errand.distance_km]
        tables[index, : len(rows)] = [quantiles(row or 0) for row in rows]
        capacity_kwh = fleet.defaults.capacity_kwh
        models = [(model.capacity_kwh, model.range_km) for model in fleet.models]
        models = models or [(capacity_kwh, capacity_kwh * fleet.km_per_kwh)]
        tables[index, drawing.CAPACITY :, : len(models)] = np.transpose(models)
        settings[index] = (
            len(models),
            fleet.soc_arrival is not None,
            fleet.soc_target is not None,
            fleet.arrival_per_departure,
            tables[index, drawing.DEPARTURE].mean(),
            fleet.errand.share if fleet.errand else 0,
        )
    return settings, tables


def _bookings(shape: tuple[int, int], storage: Storage, **fields: Any) -> np.ndarray:
    block = np.zeros(shape, BOOKING)
    for name, value in ({name: getattr(storage, name) for name in Storage.model_fields} | fields).items():
        block[name] = value
    return block


def _fleet_bookings(fleet: Fleet, logged_days: list[np.ndarray]) -> np.ndarray:
    if isinstance(fleet, DrawnFleet):
        stays_each = 2 if fleet.errand else 1
        ports, after_trip = np.divmod(np.arange(fleet.count * stays_each), stays_each)
        return _bookings((1, len(ports)), fleet.defaults, port=ports, after_trip=after_trip, is_drawn=True)
    if isinstance(fleet, LoggedFleet):
        block = _bookings((len(logged_days), max(map(len, logged_days))), fleet.defaults, port=-1)
        for row, stays in zip(block, logged_days, strict=True):
            for name in stays.dtype.names or ():
                row[name][: len(stays)] = stays[name]
        return block
    blocks = [_bookings((1, 0), fleet.defaults)]
    for port, vehicle in zip(fleet.ports(), fleet.vehicles, strict=True):
        trips = vehicle.trips
        blocks.append(
            _bookings(
                (1, len(trips) + 1),
                vehicle,
                port=port,
                arrival_h=[vehicle.arrival_h, *(trip.return_h for trip in trips)],
                departure_h=[*(trip.leave_h for trip in trips), vehicle.departure_h],
                soc_arrival=vehicle.soc_arrival,
                soc_target=[*(FULL for _ in trips), vehicle.soc_target],
                after_trip=np.arange(len(trips) + 1) > 0,
                trip_kwh=[0, *(trip.energy_kwh for trip in trips)],
            )
        )
    return np.concatenate(blocks, axis=1, dtype=BOOKING)
