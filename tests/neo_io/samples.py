"""Small files of every format that we parse ourselves, all holding the same two signals."""

import io
import json
import struct
import tarfile
import warnings

import numpy as np
import quantities as pq

import neo_io

SFREQ = 1000.0
N = 60
EMG_MV = np.random.default_rng(0).normal(0, 0.2, N).round(4)
OTHER = np.random.default_rng(1).normal(0, 1, N).round(3)
TIMES = np.arange(N) / SFREQ


def rows(pattern):
    cells = zip(range(N), TIMES, EMG_MV, OTHER, strict=True)
    return "".join(
        pattern.format(i=i, t=t, ms=1.6e12 + i, mv=mv, uv=1e3 * mv, v=mv / 1e3, x=x, f=i // 10 + 1,
                       sub=i % 10, counts=round((mv / 3 + 0.5) * 2**16),
                       signed=round(mv / 5 * 2**15)) + "\n"
        for i, t, mv, x in cells
    )  # fmt: skip


PLUX_DEVICE = {
    "sensor": ["EMG"],
    "column": ["nSeq", "DI", "CH1"],
    "label": ["CH1"],
    "resolution": [16],
    "sampling rate": 1000,
    "device": "biosignalsplux",
    "date": "2020-1-23",
    "time": "9:5:3.25",
}

TEXT = {
    "table": "time (s),Biceps (µV),Force (N)\n" + rows("{t:.3f},{uv:.1f},{x:.3f}"),
    "delsys_discover": (
        "Application:, Trigno Discover (1.7.0)\nDate/Time:, 4/12/2022 5:23:09 PM\n"
        "Collection Length (seconds):, 0.06\nSensor 1 (123), \nsensor mode: 55, \n"
        "EMG 1 (mV), ACC X (G)\n1000 Hz, 500 Hz\n" + rows("{mv:.4f}, {x:.3f}")
    ),
    "delsys_emgworks": (
        "Label: S 1: EMG 1 Sampling frequency: 1.000000e+003 Number of points: 60 start: "
        "0.000000e+000 Unit: V Domain Unit: s\n"
        'X[s],"S 1: EMG 1",X[s],"S 1: ACC.X 1"\n' + rows("{t:.3f},{v:.7f},{t:.3f},{x:.3f}")
    ),
    "noraxon": (
        '"type","begin_time","frequency","count"\n"record","0.000","1000","60"\n\n'
        '"time","Activity","Marker","BRACHIORAD. RT (uV)","Knee (deg)"\n'
        + rows('{t:.3f},"","",{uv:.1f},{x:.3f}')
    ),
    "vicon": (
        "Devices\n1000\n,,Myon EMG - Voltage,Plate - Force\nFrame,Sub Frame,1,Fz\n,,V,N\n"
        + rows("{f},{sub},{v:.7f},{x:.3f}")
    ),
    "labchart": (
        "Interval=\t0.001 s\nChannelTitle=\tEMG\tPressure\nRange=\t10.00 mV\t10.00 V\n"
        "UnitName=\t*\tcmH2O\n" + rows("{t:.3f}\t{mv:.4f}\t{x:.3f}")
    ),
    "opensignals": (
        f"# OpenSignals Text File Format\n# {json.dumps({'00:07': PLUX_DEVICE})}\n# EndOfHeader\n"
        + rows("{i}\t0\t{counts}\t")
    ),
    "openbci": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 1000.0 Hz\n"
        + rows("{i}, {uv:.1f}, {x:.3f}, 0.000, 0.000, 12:00:53.329, {ms:.0f}")
    ),
    "shimmer": (
        "S_Timestamp_Unix_CAL\tS_EMG_CH1_24BIT_CAL\tS_Accel_LN_X_CAL\t\nms\tmV\tm/(s^2)\t\n"
        + rows("{ms:.1f}\t{mv:.4f}\t{x:.3f}\t")
    ),
    "biopac_text": (
        "a.acq\n1 msec/sample\n2 channels\nEMG100C\nmV\nForce\nkg\nsec\tCH1\tCH2\t\n\t60\t60\t\n"
        + rows("{t:.3f}\t{mv:.4f}\t{x:.3f}\t")
    ),
    "delsys_api": (
        "(1)Avanti Sensor,\nEMG 1 (1000.0),ACC X (148.148)\n" + rows("{mv:.4f},{x:.3f}")
    ),
    "lvm": (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nX_Columns\tOne\n"
        "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t60\t60\t\n"
        "Date\t2016/08/23\t2016/08/23\t\nTime\t10:45:47.25\t10:45:47.25\t\n"
        "Y_Unit_Label\tVolts\tN\t\nDelta_X\t0.001000\t0.001000\t\n***End_of_Header***\t\t\t\n"
        "X_Value\tEMG\tLoad\tComment\n" + rows("{t:.6f}\t{v:.7f}\t{x:.6f}")
    ),
    "bts_emt": (
        "BTS ASCII format\n\nType:         \tEmg tracks\nMeasure unit: \tmV\n\nTracks:       \t1\n"
        "Frequency:    \t1000 Hz\nFrames:       \t60\nStart time:   \t0.000\n\n"
        " Frame\t  Time\tVoltage:LDA~2\t\n" + rows("{i:6}\t{t:6.3f}\t{mv:13.4f}\t")
    ),
    "anc": (
        "File_Type:\tAnalog R/C ASCII\tGeneration#:\t2\nBoard_Type:\tPCI\tPolarity:\tBipolar\n"
        "Trial_Name:\ta\tTrial#:\t2\tDuration(Sec.):\t0.059000\t#Channels:\t2\n"
        "BitDepth:\t16\tPreciseRate:\t1000.000000\n\n\n\n\nName\tL Rectus\tF1X\t\n"
        "Rate\t1000\t1000\t\nRange\t5\t10000\t\n" + rows("{t:.6f}\t{signed}\t{i}\t")
    ),
    "megawin": (
        "MegaWin ASCII file\n\n[DEFINITIONS]\nChannelCount=2\nSamplingFreq=1000.000000\n"
        "FirstSampleTime=2.500000\n\n[COMMENT]\n\n[SOURCE NAMES]\nNeck\nKnee\n\n[SIDE INFO]\nR\nL\n"
        "\n[UNITS]\nuV\ndeg\n\n[MARKERS]\n\t2.52000\n\n[DATA]\n" + rows("\t{uv:.2f}\t{x:.2f}")
    ),
    "myosystem": (
        "[MyosystemBr1 Versao 3.5]\n\t[Numero de amostras por canal] = 60.000000\n"
        "\t[Taxa de amostragem por canal] = 1000 Hz\n\t[Canais utilizados] = 2\t9\t\n"
        "\t[canal 1]\n\t\tTipo de eletrodo = Passivo\n\t\tUnidade = mV\n"
        "\t[canal 2]\n\t\tTipo de eletrodo = Ativo\n\t\tDescricao = \n\t\tUnidade = uV\n"
        "\t[canal 9]\n\t\tDescricao = Carga\n\t\tUnidade = N\n[Dados]\n"
        + rows(" {uv:.6f} \t {x:.6f} \t  ")
    ),
    "biometrics": (
        "File Name: a.log\nChannel 1: 'Vasto Medial', 60 values, engineering units: mV, no "
        "filters.\nChannel 2: 'Knee', 60 values, engineering units: deg, no filters, extrapolated "
        "from 50 to 1000 samples per second.\n\n" + rows("{mv:.4f}\t{x:.3f}")
    ),
}


def poly5(claimed=N):
    per_block, names = 25, [("EMG", "mV"), ("Flow", "L/min")]
    header = bytearray(b"POLY SAMPLE FILEversion 2.03\r\n\x1a".ljust(217, b"\0"))
    struct.pack_into("<hhxHi", header, 114, 1000, 1000, 4, claimed)
    struct.pack_into("<7hiHH", header, 129, 2024, 1, 19, 5, 17, 15, 9, 3, per_block, per_block * 8)
    for name, unit in names:
        for half in ("(Lo) ", "(Hi) "):
            label, spelt = (bytes([len(text)]) + text.encode() for text in (half + name, unit))
            header += (label.ljust(45, b"\0") + spelt).ljust(136, b"\0")
    data = np.zeros((75, 2), "<f4")
    data[:N] = np.c_[EMG_MV, OTHER]
    return bytes(header) + b"".join(bytes(86) + block.tobytes() for block in np.split(data, 3))


def hpf():
    def chunk(kind, body):
        return struct.pack("<qq", kind, 16 + len(body)) + body

    described = "".join(
        f"<C><Name>{name}</Name><Unit>{unit}</Unit><DataType>Float</DataType>"
        f"<PerChannelSampleRate>{rate}</PerChannelSampleRate></C>"
        for name, unit, rate in [("Biceps: EMG 1", "Volts", 1000), ("Biceps: ACC X 1", "g", 500)]
    )
    content = chunk(0x1000, b"datx" + bytes(16) + b"<RecordingDate>2014/01/21 16:08:23.5</Rec")
    content += chunk(0x2000, struct.pack("<ii", 0, 2) + f"<D>{described}</D>\0\0".encode())
    for start in (0, 30):
        emg, other = (EMG_MV[start:][:30] / 1e3).astype("<f4"), OTHER[start:][:30].astype("<f4")
        table = struct.pack("<iqi4i", 0, start, 2, 48, 120, 168, 120)
        content += chunk(0x3000, table + emg.tobytes() + other.tobytes())
    return content


def edf(bdf=False):
    import edfio

    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(EMG_MV, SFREQ, label="TA_L", physical_dimension="mV"),
        signal(OTHER[:6], SFREQ / 10, label="Force", physical_dimension="N"),
    ]
    notes = [edfio.EdfAnnotation(0.025, 0.01, "push")]
    return file(signals, data_record_duration=0.02, annotations=notes).to_bytes()


def tar(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def otb_counts(mv_per_count):
    return np.c_[np.rint(EMG_MV / mv_per_count), np.arange(N)].astype("<i2").tobytes()


def otb_plus():
    device = (
        '<Device Name="DUE+" ad_bits="16" SampleFrequency="1000" DeviceTotalChannels="2"><Channels>'
        '<Adapter ID="Due+" ChannelStartIndex="0"><Channel ID="Bipolar" Index="0"/></Adapter>'
        '<Adapter ID="AdapterControl" ChannelStartIndex="1"><Channel ID="Ramp" Index="0"/>'
        "</Adapter></Channels></Device>"
    )
    return tar({"1.xml": device.encode(), "1.sig": otb_counts(0.00024928)})


def otb4():
    tracks = "".join(
        f"<TrackInfo><SubTitle>{title}</SubTitle><NumberOfChannels>1</NumberOfChannels>"
        "<SignalStreamPath>1.sig</SignalStreamPath><SamplingFrequency>1000</SamplingFrequency>"
        "<ADC_Range>4.8</ADC_Range><ADC_Nbits>16</ADC_Nbits><Gain>256</Gain></TrackInfo>"
        for title in ("GR08MM1305", "Ramp")
    )
    return tar({"Tracks_000.xml": f"<A>{tracks}</A>".encode(), "1.sig": otb_counts(0.0002861)})


BINARY = {"poly5": poly5, "delsys_hpf": hpf, "edf": edf, "bdf": lambda: edf(bdf=True),
          "otb": otb_plus, "otb4": otb4}  # fmt: skip


def content_of(name):
    return TEXT[name].encode() if name in TEXT else BINARY[name]()


def read(folder, content, name="recording.dat", **hints):
    """Write `content` and read it; return the Block and the warnings, joined."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        block = neo_io.read_block(path, **hints)
    return block, "\n".join(str(w.message) for w in caught if w.category is neo_io.ReadWarning)


def channels(block, segment=0):
    """Return each channel as a signal of its own, by name."""
    part = block.segments[segment]
    return {
        str(name): signal[:, i : i + 1]
        for signal in [*part.analogsignals, *part.irregularlysampledsignals]
        for i, name in enumerate(signal.array_annotations["channel_names"])
    }


def types(block):
    return {name: str(s.array_annotations["ch_types"][0]) for name, s in channels(block).items()}


def emg(block):
    """Return the first signal that is a voltage."""
    return next(s for s in channels(block).values() if s.dimensionality.string.endswith("V"))


def emg_mv(block):
    return emg(block).rescale(pq.mV).magnitude.ravel()


def marks(block, segment=0):
    """Return (time, duration, label) of the events and the epochs."""
    part = block.segments[segment]
    return sorted(
        (round(float(time), 6), round(float(duration), 6), str(label))
        for found in [*part.events, *part.epochs]
        for time, duration, label in zip(
            found.times, getattr(found, "durations", 0 * found.times), found.labels, strict=True
        )
    )
