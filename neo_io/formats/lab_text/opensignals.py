"""PLUX OpenSignals, as text and as HDF5. Values are counts unless the software converted them."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from neo_io.clock import Clock, clock_from_counter
from neo_io.contents import Channel, SliceReader, Stored, Take
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe, TextIO
from neo_io.formats.binary import HDF5_MAGIC
from neo_io.hints import Hints
from neo_io.text.columns import Column, Role, read_columns
from neo_io.text.dates import parse_datetime
from neo_io.text.dialect import Row, to_number
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

# The span of the converter at the electrodes, in mV: supply voltage over the sensor's gain.
_SPAN_MV = {"plux": {"emg": 3.0, "ecg": 3000 / 1019}, "bitalino": {"emg": 3300 / 1009, "ecg": 3.0}}
_BITALINO_COUNTER_BITS = 4
_PLUX_COUNTS = 2**16

Device = Mapping[str, Any]


def _family(device: Device) -> str:
    return "bitalino" if "bitalino" in str(device.get("device", "")).lower() else "plux"


def _sensor(device: Device, sensor: str, bits: int | None) -> tuple[str | None, str, float, float]:
    """Return a sensor's channel type, and the unit, gain and offset of its values."""
    kind = sensor[:3].lower()
    ch_type = (
        kind if kind in ("emg", "ecg", "eeg", "eog") else None if kind in ("raw", "") else "misc"
    )
    span_mv = _SPAN_MV[_family(device)].get(kind)
    if device.get("convertedValues"):
        return ch_type, "mV" if span_mv else "", 1.0, 0.0
    if span_mv is None or bits is None:
        return ch_type, "counts", 1.0, 0.0
    if not 0 < bits <= 32:
        raise ReadError(f"the header gives a resolution of {bits} bits.")
    return ch_type, "mV", span_mv / 2**bits, -span_mv / 2


def _resolution(device: Device, index: int) -> int | None:
    """Return the bits of an analog channel. BITalino first lists its counter and digital lines."""
    listed = np.atleast_1d(device.get("resolution", [])).astype(int).tolist()
    analog = [bits for bits in listed if not 0 < bits <= _BITALINO_COUNTER_BITS]
    return analog[min(index, len(analog) - 1)] if analog else None


def _modulus(device: Device) -> int:
    return 2**_BITALINO_COUNTER_BITS if _family(device) == "bitalino" else _PLUX_COUNTS


def _start(path: Path, device: Device) -> datetime | None:
    stamp = f"{device.get('date', '')} {device.get('time', '')}" if device.get("date") else ""
    # Hours, minutes and seconds are written without leading zeros.
    stamp = re.sub(r":(\d)\b", r":0\1", stamp)
    return parse_datetime(stamp, lambda message: warn(path, message))


def _warn_of_formula(path: Path) -> None:
    warn(
        path,
        "the file holds counts, which were converted to mV with PLUX's formula for its standard "
        "EMG and ECG sensors. A sensor with another gain needs rescaling.",
    )


class OpenSignalsIO(TextIO):
    """Reads an OpenSignals text file of one or more devices."""

    format = "opensignals"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first line says so, and the second is JSON."""
        return probe.has_row(r"#\s*(OpenSignals Text File Format|\{.*sampling rate)")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the devices, which lie side by side, each with its own sample counter."""
        devices = _parse_devices(text.take_header())
        columns, scales = list[Column](), {}
        for address, device in devices.items():
            prefix = f"{address} " if len(devices) > 1 else ""
            names, sensors = device["column"], device.get("sensor", [])
            labels, sfreq = device.get("label", []), to_number(str(device.get("sampling rate")))
            first_analog = len(names) - len(sensors)
            for i, name in enumerate(names):
                from_end = i - len(names)
                column = Column(prefix + name, sfreq=sfreq, ch_type="stim")
                if name == "nSeq":
                    column.role, column.modulus = Role.COUNTER, _modulus(device)
                elif i >= first_analog:
                    column.name = prefix + (labels[from_end] if len(labels) >= -from_end else name)
                    n_bits = _resolution(device, i - first_analog)
                    column.ch_type, column.unit, *scale = _sensor(device, sensors[from_end], n_bits)
                    scales[len(columns)] = scale
                elif not re.fullmatch(r"DI|[IO]\d", name):
                    column.ch_type = None
                columns.append(column)
        table = read_columns(text, columns)
        for i, (gain, offset) in scales.items():
            if offset and np.any(table.numbers[i] % 1 > 0):
                raise ReadError(
                    f"column {i + 1} ({columns[i].name!r}) should hold whole counts, but has "
                    "fractions. If those marks separate thousands, save the file without them."
                )
            table.numbers[i] *= gain
            table.numbers[i] += offset
        if any(offset for _, offset in scales.values()):
            _warn_of_formula(text.path)
        take = build_take(text, columns, table, hints)
        take.start = _start(text.path, next(iter(devices.values())))
        return [take]


def _parse_devices(header: list[Row]) -> dict[str, Device]:
    row = next((row for row in header if "{" in row.text), None)
    if row is None:
        raise ReadError("the header's line of JSON, which describes the devices, is missing.")
    for line in (row.text, ",".join(row.cells)):  # a spreadsheet quotes the line or splits it
        try:
            devices = json.JSONDecoder().raw_decode(line[line.index("{") :])[0]
            if devices and all("column" in device for device in devices.values()):
                return dict(sorted(devices.items(), key=lambda item: item[1].get("position", 0)))
        except (ValueError, TypeError):
            continue
    raise ReadError(f"line {row.line} is not the JSON that describes each device's columns.")


class OpenSignalsHDF5IO(FormatIO):
    """Reads an OpenSignals HDF5 file."""

    format = "opensignals_hdf5"
    extensions = ("h5",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """Each device is a group with a sampling rate and raw channels."""
        if not probe.head.startswith(HDF5_MAGIC):
            return False
        import h5py

        with h5py.File(probe.path, "r") as file:
            return bool(_device_groups(file))

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Describe the channels, and leave their samples in the file."""
        import h5py

        take, converted = Take([]), False
        with h5py.File(path, "r") as file:
            groups = _device_groups(file)
            for group in groups:
                prefix = f"{group.name[1:]} " if len(groups) > 1 else ""
                converted |= _add_device(take, path, group, prefix, hints)
                take.start = take.start or _start(path, _attributes(group))
        if converted:
            _warn_of_formula(path)
        return [take]


def _device_groups(file: Any) -> list[Any]:
    groups = [item for item in file.values() if hasattr(item, "keys")]
    return [group for group in groups if "sampling rate" in group.attrs and "raw" in group]


def _attributes(item: Any) -> Device:
    return {k: v.decode() if isinstance(v, bytes) else v for k, v in item.attrs.items()}


def _add_device(take: Take, path: Path, group: Any, prefix: str, hints: Hints) -> bool:
    """Add a device's channels and gaps to `take`; return whether counts were converted."""
    device, raw = _attributes(group), group["raw"]
    sfreq = hints.rate(float(device["sampling rate"]))
    clock = Clock(sfreq)
    if "nSeq" in raw:
        clock = clock_from_counter(raw["nSeq"][:].ravel(), sfreq, _modulus(device))
    keys = sorted((k for k in raw if k.startswith("channel_")), key=lambda k: int(k[8:]))
    datasets = []
    for index, key in enumerate(keys):
        about = _attributes(raw[key])
        n_bits = _resolution(device, index)
        ch_type, unit, *scale = _sensor(device, str(about.get("sensor", "")), n_bits)
        datasets.append((raw[key], str(about.get("label", key)), ch_type, unit, scale))
    for key, dataset in group.get("digital", {}).items():
        datasets.append((dataset, key, "stim", "", [1.0, 0.0]))
    names = []
    for dataset, name, ch_type, unit, (gain, offset) in datasets:
        if n_stored := len(dataset):
            read = clock.filling(_hdf5_reader(path, dataset.name, gain, offset), n_stored)
            samples = Stored(read, 0, int(clock.position(n_stored - 1)) + 1)
            take.channels.append(Channel(prefix + name, samples, sfreq, unit, ch_type))
            names.append(prefix + name)
    take.marks += clock.gaps(names if prefix else ())
    return any(offset for *_, (_, offset) in datasets)


def _hdf5_reader(path: Path, name: str, gain: float, offset: float) -> SliceReader:
    def read(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        import h5py

        with h5py.File(path, "r") as file:
            return file[name][start:stop].reshape(stop - start, -1)[:, columns] * gain + offset

    return read
