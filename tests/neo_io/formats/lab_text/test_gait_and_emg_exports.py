"""Layouts of BTS, Motion Analysis, MegaWin, Myosystem and Delsys's API beyond the plainest."""

import numpy as np
import pytest
import quantities as pq

from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, OTHER, TEXT, channels, emg, emg_mv, marks, read, types


def test_emt_of_other_types(tmp_path):
    block, _ = read(tmp_path, TEXT["bts_emt"].replace("Emg", "Force").replace("mV", "N"))
    assert types(block) == {"Voltage:LDA~2": "misc"}
    events = "BTS ASCII format\n\nType:\tEvent sequences\nMeasure unit:\ts\n\n Item\teRHS\n1\t0.5\n"
    with pytest.raises(ReadError, match="'Event sequences'"):
        read(tmp_path, events)


def test_emt_with_times_coarser_than_its_rate(tmp_path):
    header = TEXT["bts_emt"].partition("     0\t")[0].replace("1000 Hz", "2000 Hz")
    table = "".join(f"{i}\t{1.5 + i / 2000:.3f}\t{x}\t\n" for i, x in enumerate(EMG_MV))
    block, _ = read(tmp_path, header + table)
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)
    assert (float(emg(block).sampling_rate), float(emg(block).t_start)) == (2000, 1.5)


def test_anc_scales(tmp_path):
    force = channels(read(tmp_path, TEXT["anc"])[0])["F1X"]
    assert (force.units, float(force[1, 0])) == (pq.V, 10 / 2**15)
    block, warned = read(tmp_path, TEXT["anc"].replace("BitDepth:\t16\t", "").replace("Bi", "Uni"))
    assert (float(channels(block)["F1X"][1, 0]), "stay as stored" in warned) == (1, True)
    grouped = channels(read(tmp_path, TEXT["anc"].replace("\t10000", "\t10,000"))[0])["F1X"]
    np.testing.assert_array_equal(grouped.magnitude, force.magnitude)
    old = TEXT["anc"].replace("BitDepth:\t16\tPreciseRate:\t1000.000000", "")
    assert "16 bits were assumed" in read(tmp_path, old)[1]


def test_megawin_names_sides_and_markers(tmp_path):
    block, _ = read(
        tmp_path, TEXT["megawin"].replace("Neck", "斜").replace("Knee", "膝关节").encode("gbk")
    )
    assert types(block) == {"斜": "emg", "膝关节": "misc"}  # the first is valid UTF-8 by chance
    assert (float(emg(block).t_start), marks(block)) == (2.5, [(2.52, 0, "Marker")])
    block, _ = read(
        tmp_path, TEXT["megawin"].replace("Knee", "Neck").replace("2.52000", "2.52\tlift")
    )
    assert (list(types(block)), marks(block)) == (["Neck R", "Neck L"], [(2.52, 0, "lift")])
    assert list(types(read(tmp_path, TEXT["megawin"].replace("Neck", ""))[0])) == ["ch1", "Knee"]


def test_myosystem_describes_unused_inputs_too(tmp_path):
    block, _ = read(tmp_path, TEXT["myosystem"].replace("Descricao", "Descrição").encode("cp1252"))
    assert types(block) == {"canal 2": "emg", "Carga": "misc"}
    assert [signal.units for signal in channels(block).values()] == [pq.uV, pq.N]


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("hz", ["", " Hz"])
def test_delsys_api(tmp_path, timed, hz):
    signals = [("EMG 1", 1259.259, EMG_MV), ("ACC X", 148.148, OTHER[:7]), ("EMG 1", 2000, OTHER)]
    lines = ["(1)Avanti,,,,(2)Mini," if timed else "(1)Avanti,,(2)Mini"]
    lines += [",".join(f"{n} Time Series," * timed + f"{n} ({r}{hz})" for n, r, _ in signals)]
    for i in range(60):
        cells = (
            f"{i / r}," * timed + f"{x[i]}" if i < len(x) else "," * timed for _, r, x in signals
        )
        lines.append(",".join(cells))
    block, _ = read(tmp_path, "\n".join(lines))
    found = {name: (float(s.sampling_rate), len(s)) for name, s in channels(block).items()}
    assert found == {
        "(1)Avanti: EMG 1": (1259.259, 60),
        "(1)Avanti: ACC X": (148.148, 7),
        "(2)Mini: EMG 1": (2000, 60),
    }
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)


@pytest.mark.parametrize("header", ["Left,Right\nEMG (1),EMG (2)", "A (1000),B (1000)"])
def test_gains_and_numbers_of_channels_are_no_rates(tmp_path, header):
    with pytest.raises(ReadError, match="sfreq="):
        read(tmp_path, header + "\n0.5,0.25\n0.125,0.5\n")
