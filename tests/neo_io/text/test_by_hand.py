"""Tables as people type and edit them: wordings, dates, thousands, summaries and holes."""

from datetime import UTC, datetime

import numpy as np
import pytest

import neo_io
from neo_io import ReadError
from neo_io.encoding import decoding
from tests.neo_io.samples import EMG_MV, channels, emg, emg_mv, marks, read, rows

HEADER = "time (s),EMG (mV)\n"
TABLE = HEADER + rows("{t:.3f},{mv:.4f}")
START = datetime(2024, 3, 14, 9, 30)
LARGE = np.random.default_rng(0).normal(0, 900, 60).round(2)


@pytest.mark.parametrize(
    "line",
    [
        "SamplingFreq=2000.000000",
        "sample_rate_hz: 2000",
        "Sampling rate (Hz)\t2000",
        "Sampling frequency [kHz]: 2",
        "Sampling rate: 2,000 Hz",
        "Sampling rate: 2 000 Hz",
        "Sample rate per channel = 2e3",
        "Samples per second: 2000",
        "Acquisition: 2000 samples/s",
        "Scan rate: 2 kS/s",
        "Sampled at 2 kHz",
        "EMG of subject 3 recorded at 2000 Hz",
        "2000 Hz",
        "Subject: 3, Fs: 2000, notch: 50 Hz",
        "Frequency: 30 Hz\nLow-pass frequency: 500 Hz\nSampling rate: 2000\nSamples: 60",
        "Name\tSample rate\tSide\nAnna\t2000\tleft",
        "Sampling interval: 0.5 ms",
        "Sample period (µs) = 500",
        "Abtastrate: 2000 Hz",
        "Abtastintervall: 0,5 ms",
        "Fréquence d'échantillonnage : 2000 Hz",
        "Frecuencia de muestreo: 2000",
        "[Taxa de amostragem por canal] = 2000 Hz",
        "Frequenza di campionamento: 2 kHz",
        "Bemonsteringsfrequentie: 2000 Hz",
        "Częstotliwość próbkowania: 2000 Hz",
        "Örnekleme hızı: 2000",  # noqa: RUF001
        "Частота дискретизации, Гц: 2000",
        "Частота дискретизации: 2 кГц",
        "采样率\uff1a2000Hz",
        "サンプリング周波数\t2000",
        "샘플링 주파수: 2000 Hz",
    ],
)
@pytest.mark.parametrize("names", ["EMG\tForce\n", ""])
def test_a_rate_in_any_wording(tmp_path, line, names):
    block, _ = read(tmp_path, f"{line}\n{names}" + rows("{mv:.4f}\t{x:.3f}"), units="mV")
    assert float(emg(block).sampling_rate) == pytest.approx(2000)
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)


@pytest.mark.parametrize(
    "line",
    [
        "Number of samples: 2000",
        "Samples per channel: 2000",
        "Stimulation frequency: 30 Hz",
        "Filter: 20 - 450 Hz",
        "Heart rate: 70",
        "Mains: 50 Hz",
        "Acquisition time: 20 s",
        "Baud rate: 9600",
        "Sampling resolution: 16 bit",
        "Frequency: 20-450 Hz",
    ],
)
def test_other_numbers_are_no_rate(tmp_path, line):
    with pytest.raises(ReadError, match="sfreq="):
        read(tmp_path, f"{line}\nEMG (mV)\tForce\n" + rows("{mv:.4f}\t{x:.3f}"))


def test_several_rates(tmp_path):
    lines = "ACC sampling rate: 100 Hz\nEMG sampling rate: 1000 Hz\n"
    assert float(emg(read(tmp_path, lines + TABLE)[0]).sampling_rate) == 1000
    untimed = lines + "EMG (mV)\n" + rows("{mv}")
    assert "states 100 and 1000 Hz" in read(tmp_path, untimed)[1]
    assert float(emg(read(tmp_path, untimed, sfreq=1000)[0]).sampling_rate) == 1000


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("when", "14 Mar 2024 09:30:00.{i:03}"),
        ("when", "14-Mar-24 09:30:00.{i:03}"),
        ("when", "March 14th, 2024 9:30:00.{i:03} AM"),
        ("when", "Thursday, 14 March 2024 at 09:30:00.{i:03}"),
        ("when", "Thu Mar 14 09:30:00.{i:03} 2024"),
        ("when", "14. März 2024 09:30:00,{i:03}"),
        ("when", "14 de marzo de 2024 09:30:00.{i:03}"),
        ("when", "2024年3月14日 09:30:00.{i:03}"),
        ("Day;Clock", "14 Mar 2024;09:30:00.{i:03}"),
        ("Date: 14.03.2024\nClock", "09:30:00.{i:03}"),
        ("Date: 2024-03-14\nTime: 09:30\nt (s)", "{t}"),
        ("Recorded on 14 March 2024, 09:30:00\nt (s)", "{t}"),
    ],
)
def test_dates(tmp_path, header, row):
    block, warned = read(tmp_path, f"{header};EMG (mV)\n" + rows(row + ";{mv}"))
    assert (block.rec_datetime, float(emg(block).sampling_rate), warned) == (START, 1000, "")
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)


def test_time_zones_and_a_spreadsheets_days(tmp_path):
    zoned = "when,EMG (mV)\n" + rows("14 Mar 2024 10:30:00.{i:03} +01:00,{mv}")
    assert read(tmp_path, zoned)[0].rec_datetime == START.replace(tzinfo=UTC)
    days = "".join(f"{45365.5 + i / 864e5:.10f},{x}\n" for i, x in enumerate(EMG_MV))
    block, _ = read(tmp_path, "time,EMG (mV)\n" + days)
    assert (block.rec_datetime, float(emg(block).sampling_rate)) == (
        datetime(2024, 3, 14, 12),
        1000,
    )


def test_columns_of_unix_times_keep_their_offset(tmp_path):
    table = "".join(f"{1.6e12 + i},1,{1.6e12 + 250 + i},2\n" for i in range(60))
    block, _ = read(tmp_path, "timestamp,EMG 1 (mV),timestamp,EMG 2 (mV)\n" + table)
    assert [float(signal.t_start) for signal in channels(block).values()] == [0, 0.25]


@pytest.mark.parametrize("digits", [0, 2])
@pytest.mark.parametrize(
    ("separator", "marks_as"),
    [(",", ",."), (";", ".,"), ("\t", "\xa0,"), (";", "'."), ("\t", ",.")],
)
@pytest.mark.parametrize("timed", [True, False])
def test_thousands(tmp_path, separator, marks_as, digits, timed):
    def cell(x, digits):
        return '"' + f"{x:,.{digits}f}".translate(str.maketrans(",.", marks_as)) + '"'

    first = ("t (s)", 3) if timed else ("Load", 0)
    lines = (
        f"{cell(i / 1000, first[1])}{separator}{cell(x, digits)}\n" for i, x in enumerate(LARGE)
    )
    block, _ = read(tmp_path, f"{first[0]}{separator}EMG (mV)\n{''.join(lines)}", sfreq=1000)
    np.testing.assert_array_equal(emg_mv(block), LARGE.round(digits))


def test_thousands_that_start_late(tmp_path):
    values = np.r_[np.arange(1500) % 900, 1234, 5]
    table = "".join(f"{i}\t{x:,}\n" for i, x in enumerate(values))
    np.testing.assert_array_equal(emg_mv(read(tmp_path, "t (ms)\tEMG (mV)\n" + table)[0]), values)


def test_three_decimals_are_not_thousands(tmp_path):
    values = (1.65 + EMG_MV).round(3)
    table = "".join(f"{x:.3f};{i}\n" for i, x in enumerate(values))
    for content in (table, table.replace(".", ",")):
        block, _ = read(tmp_path, "EMG (mV);Load\n" + content, sfreq=1000)
        np.testing.assert_array_equal(emg_mv(block), values)


@pytest.mark.parametrize(
    "footer", ["Mean,0.0123\n", "\nMin,-1\nMax,1\nSD,0.2", ",0.0123\n", "End of recording\n"]
)
def test_a_summary_is_not_a_sample(tmp_path, monkeypatch, footer):
    monkeypatch.setattr(decoding, "_HEAD_BYTES", len(TABLE) + 3)  # a block ends within the footer
    block, warned = read(tmp_path, TABLE + footer)
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)
    assert f"line {62 + footer.startswith(chr(10))}, " in warned


def test_a_summary_under_an_index(tmp_path):
    block, _ = read(tmp_path, "," + HEADER + rows("{i},{t},{mv}") + "mean,0.03,0.1\n")
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)


def test_units_in_other_scripts(tmp_path):
    for header in ("Время (мс),ЭМГ (мкВ)", "时间(毫秒),肌电(微伏)"):
        block, _ = read(tmp_path, f"{header}\n" + rows("{i},{uv}"))
        np.testing.assert_allclose(neo_io.to_raw(block).get_data("emg")[0], EMG_MV / 1e3)


@pytest.mark.parametrize("time", ["{t:.3f}", "09:30:00.{i:03}", "2024-03-14 09:30:00.{i:03}"])
def test_a_missing_time_between_regular_ones(tmp_path, time):
    lines = rows(time + ",{mv}").splitlines(keepends=True)
    for i in (10, 30, 31):
        lines[i] = lines[i][lines[i].index(",") :]
    block, warned = read(tmp_path, HEADER + "".join(lines))
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)
    assert (float(emg(block).sampling_rate), marks(block), warned) == (1000, [], "")
    del lines[11:15]  # now the sample could be any of five
    with pytest.raises(ReadError, match="line 12, column 'time': the time is missing"):
        read(tmp_path, HEADER + "".join(lines))


def test_a_short_last_number_is_data_unless_the_format_is_fixed(tmp_path):
    block, warned = read(tmp_path, HEADER + rows("{t},{mv}1234") + "0.06,0.5")
    assert (emg_mv(block)[-1], "may be cut off" in warned) == (0.5, True)
    assert len(emg_mv(read(tmp_path, TABLE + "0.060,0.5")[0])) == 60
