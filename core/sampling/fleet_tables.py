"""Turns a config's fleets and battery into the bookings and quantiles that the drawing kernel reads."""

import math
from typing import Any

import numpy as np

from v2xgym.config.base import Config
from v2xgym.config.distributions import QUANTILES, quantiles
from v2xgym.config.fleets import ArrivingFleet, DrawnFleet, Fleet, ListedFleet, LoggedFleet
from v2xgym.config.storage import MAX_PORTS, Storage
from v2xgym.data.days.requests import FileDays
from v2xgym.errors import InputError
from v2xgym.sampling import tables as rows
from v2xgym.sampling.stays import ARRIVING, BOOKING, DRAWN, FULL

_MOST_STAYS = 700_000  # in an episode; one environment then takes about half a gigabyte


def count_ports(config: Config, files: FileDays | None) -> tuple[int, ...]:
    """Vehicle ports in each microgrid."""
    counts = [
        files.ports[name] if files and isinstance(fleet, LoggedFleet) else fleet.port_count() or 0
        for name, fleet in config.fleets().items()
    ]
    if sum(counts) > MAX_PORTS:
        raise InputError(f"the fleets need {sum(counts):,} ports, and a site may have {MAX_PORTS:,}")
    if not sum(counts) and config.stationary_battery() is None:
        counts[0] = 1  # an action cannot be empty
    return tuple(counts)


def booking_table(config: Config, files: FileDays | None, ports: tuple[int, ...]) -> np.ndarray:
    """A row for each first date where a fleet is logged, and otherwise one row."""
    dates = len(files.first_days) if files and files.stays else 1
    blocks = []
    days, stays = config.length_days, 0
    for microgrid, (name, fleet) in enumerate(config.fleets().items()):
        if (stays := stays + _drawn_stays(fleet, days)) > _MOST_STAYS:
            keys = "arrivals_per_port or arrivals_per_day" if isinstance(fleet, ArrivingFleet) else "count"
            raise InputError(
                f"{name}: an episode would need room for {stays:,} stays, and may have {_MOST_STAYS:,}; "
                f"lower {keys}{', or episode_days' * (days > 1)}"
            )
        block = _fleet_bookings(fleet, days, files.stays.get(name, []) if files else [])
        block["microgrid"] = microgrid
        block["port"] += np.where(block["port"] >= 0, sum(ports[:microgrid]), 0).astype(np.int32)
        blocks.append(block)
    if battery := config.stationary_battery():
        ends = {"departure_h": 24 * days, "soc_arrival": battery.soc_initial, "soc_target": battery.soc_final}
        blocks.append(_bookings((1, 1), battery, port=sum(ports), is_battery=True, **ends))
    # Concatenating would drop the padding between fields unless told the type.
    return np.concatenate(
        [np.broadcast_to(block, (dates, block.shape[1])) for block in blocks], axis=1, dtype=BOOKING
    ).copy()


def quantile_tables(config: Config) -> tuple[np.ndarray, np.ndarray]:
    """Each fleet's settings and its table of quantiles, which are zero unless it is drawn."""
    fleets = config.fleets().values()
    settings = np.zeros(len(fleets), rows.FLEET)
    tables = np.zeros((len(fleets), rows.DAILY_ARRIVALS + 1, QUANTILES))
    for fleet, setting, table in zip(fleets, settings, tables, strict=True):
        if isinstance(fleet, DrawnFleet):
            _tabulate_own_ports(fleet, setting, table)
        elif isinstance(fleet, ArrivingFleet):
            _tabulate_arrivals(fleet, setting, table, config.length_days)
        else:
            continue
        table[rows.ARRIVAL] = quantiles(fleet.arrival_h)
        table[rows.SOC_TARGET] = quantiles(fleet.soc_target or 0)
        table[rows.DEPARTURE_ERROR] = quantiles(fleet.stated_departure_error_h or 0)
        table[rows.KWH_RATIO] = quantiles(fleet.stated_kwh_ratio or 0)
        setting["mean_arrival_h"] = table[rows.ARRIVAL].mean()
        setting["states_departure"] = fleet.stated_departure_error_h is not None
        setting["states_kwh"] = fleet.stated_kwh_ratio is not None
    return settings, tables


def _tabulate_own_ports(fleet: DrawnFleet, setting: np.void, table: np.ndarray) -> None:
    table[rows.DEPARTURE] = quantiles(fleet.departure_h)
    table[rows.SOC_ARRIVAL] = quantiles(fleet.soc_arrival or 0)
    table[rows.DISTANCE] = quantiles(fleet.distance_km)
    if errand := fleet.errand:
        table[rows.LEAVE] = quantiles(errand.leave_h)
        table[rows.DURATION] = quantiles(errand.duration_h)
        table[rows.ERRAND_KM] = quantiles(errand.distance_km)
        setting["errand_share"] = errand.share
    capacity_kwh = fleet.defaults.capacity_kwh
    models = [(model.capacity_kwh, model.range_km) for model in fleet.models]
    models = models or [(capacity_kwh, capacity_kwh * fleet.km_per_kwh)]
    table[[rows.CAPACITY, rows.RANGE], : len(models)] = np.transpose(models)
    setting["models"] = len(models)
    setting["arrival_is_drawn"] = fleet.soc_arrival is not None
    setting["target_is_drawn"] = fleet.soc_target is not None
    setting["arrival_per_departure"] = fleet.arrival_per_departure
    setting["mean_departure_h"] = table[rows.DEPARTURE].mean()


def _tabulate_arrivals(fleet: ArrivingFleet, setting: np.void, table: np.ndarray, days: int) -> None:
    table[rows.STAY_H] = quantiles(fleet.stay_h)
    table[rows.NEED_KWH] = quantiles(fleet.energy_kwh)
    table[rows.DAILY_ARRIVALS, :days] = fleet.daily_arrivals(days)
    setting["ports"] = fleet.ports
    setting["rows"] = _most_stays(fleet, days)
    setting["stay_per_arrival"] = fleet.stay_per_arrival


def _drawn_stays(fleet: Fleet, days: int) -> int:
    if isinstance(fleet, DrawnFleet):
        return days * fleet.count * (2 if fleet.errand else 1)
    return _most_stays(fleet, days) if isinstance(fleet, ArrivingFleet) else 0


def _most_stays(fleet: ArrivingFleet, days: int) -> int:
    """A count of arrivals that is exceeded less than once in a billion episodes."""
    mean = sum(fleet.daily_arrivals(days))
    return max(math.ceil(mean + 6 * math.sqrt(mean)) + 8, fleet.ports)


def _bookings(shape: tuple[int, int], storage: Storage, **fields: Any) -> np.ndarray:
    block = np.zeros(shape, BOOKING)
    shared = {name: getattr(storage, name) for name in Storage.model_fields if name != "taper_soc"}
    shared["taper_span"] = 0 if storage.taper_soc is None else 1 - storage.taper_soc
    for name, value in (shared | fields).items():
        block[name] = value
    return block


def _fleet_bookings(fleet: Fleet, days: int, logged: list[np.ndarray]) -> np.ndarray:
    if isinstance(fleet, DrawnFleet):
        day, port, after_trip = np.indices((days, fleet.count, 2 if fleet.errand else 1)).reshape(3, -1)
        return _bookings(
            (1, len(port)), fleet.defaults, kind=DRAWN, day=day, port=port, after_trip=after_trip
        )
    if isinstance(fleet, ArrivingFleet):
        count = _most_stays(fleet, days)
        return _bookings((1, count), fleet.defaults, kind=ARRIVING, port=np.arange(count) % fleet.ports)
    if isinstance(fleet, LoggedFleet):
        block = _bookings((len(logged), max(map(len, logged))), fleet.defaults, port=-1)
        for row, stays in zip(block, logged, strict=True):
            for name in stays.dtype.names or ():
                row[name][: len(stays)] = stays[name]
        return block
    return _listed_bookings(fleet)


def _listed_bookings(fleet: ListedFleet) -> np.ndarray:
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
                stated_departure_h=[*(0 for _ in trips), vehicle.stated_departure_h or 0],
                stated_kwh=vehicle.stated_kwh or 0,
                soc_arrival=vehicle.soc_arrival,
                soc_target=[*(FULL for _ in trips), vehicle.soc_target],
                after_trip=np.arange(len(trips) + 1) > 0,
                trip_kwh=[0, *(trip.energy_kwh for trip in trips)],
            )
        )
    return np.concatenate(blocks, axis=1, dtype=BOOKING)
