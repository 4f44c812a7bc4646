"""MNE channel types from the names and units that labs give their channels."""

import re
import unicodedata

import quantities as pq

from neo_io.units import UNSCALED, parse_unit, same_kind, si_factor


def _words(pattern: str) -> re.Pattern[str]:
    """Match any of the space-separated patterns as a whole word; "_" stands for a space."""
    return re.compile(rf"\b(?:{'|'.join(pattern.split()).replace('_', ' ')})\b")


# These outrank "EMG" and muscle names: a sensor on the biceps also holds an accelerometer.
_OTHER_SENSOR = _words(
    r"""acc[xyz]? accel\w* acceler\w* gyr[xyz]? gyro\w* magnetom\w* mag_?[xyz] imu quat\w* euler
    orientation pitch roll yaw force\w* kraft fuerza forza torque moment load loadcell dynamo\w*
    fsr footswitch switch gonio\w* angle angular velocity position displacement pressure cop grf
    [fm]_\d+_[xyz] [fm][xy] mz mmg battery impedance status timestamps? counter
    temperature humidity flow volume ppg"""
)
_TRIGGER = _words(r"trig triggers? sti stim markers? events? ttl sync trg evt din dout")
_CODES = _words(
    r"""digi(?:tal)? status codes? labels? class gesture (?:re)?stimulus condition trial repetition
    state (?:foot)?switch button counter control buffer"""
)
_SAID_OUTRIGHT = (
    ("ecg", re.compile(r"e[ck]g|electrocardio|экг|心電|心电")),
    ("emg", re.compile(r"emg|electromyo|эмг|筋電|肌电")),
    ("eog", re.compile(r"eog\b|electrooculo")),
    ("eeg", re.compile(r"\beeg|electroencephalo")),
)
_BREATHING = _words(r"resp respiration respiratory rsp breath\w* airflow")
_MUSCLE = _words(
    r"""bicep\w* tricep\w* brachi\w* braqui\w* delt\w* trapez\w* trapec\w* traps? pector\w* pecs?
    latiss\w* lat_dorsi serrat\w* infrasp\w* suprasp\w* teres rhomb\w* levator splenius scalen\w*
    sternocl\w* masset\w* temporalis frontalis orbicul\w* zygomat\w* corrugator mentalis submental
    chin digastric genioglos\w* diaphr\w* diafrag\w* intercost\w* parastern\w* rectus recto
    rect_(?:fem|abd)\w* obliq\w* oblic\w* abdominis transversus erector\w* multifid\w* longissimus
    iliocost\w* paraspin\w* lumbar_es quadratus \w*psoas glut\w* tensor sartorius gracilis
    adduct[oe]r\w* abduct[oe]r\w* aductor flexor\w* extensor\w* pronator supinator anconeus
    palmaris carpi? pollicis digitorum inteross\w* thenar hypothenar vastus vasto vaste? quads?
    quadricep\w* hams? hamstrings? semiten\w* semimem\w* femoris gastroc\w* gastro gemelo\w*
    soleus soleo tibialis tibial tib_ant ant_tib peron\w* fibularis hallucis muscle\w*
    jambier jumeaux? jum_(?:int|ext) ischio\w* soleaire \w*muskel\w* muscul[ou]\w* muscolo мышц\w*
    \w*[肌筋](?!力)\w*"""
)
_MUSCLE_INITIALS = _words(
    r"""[lr]?(?:ta|tib|sol|gas|gm|gl|mg|lg|vl|vm|vmo|vlo|vas|rec|rf|bf|st|tfl|gmed|gmax|es|ra|eo|io
    scm|ut|bb|tb|bic|tri|fcr|fcu|ecr|ecu|fds|fdp|edc|fdi|apb|adm|dia)"""
)
# On their own or in pairs, these are the ECG's limb electrodes and the one below the eye.
_OTHER_ELECTRODE = re.compile(r"\b(?:la|ll) ra\b|\bra (?:la|ll)\b|^(?:ra|io)$")
_ECG_LEAD = re.compile(r"(?:lead )?(?:av[rlf]|ml ?i{1,3})|lead (?:i{1,3}|v [1-6])")
_BARE_ECG_LEAD = re.compile(r"i{1,3}|v [1-6]")
_SCALP_SITE = re.compile(r"(?:fp|af|fc|ft|cp|tp|po|[fctpo])(?: ?z| \d{1,2})")


def guess_channel_type(name: str, unit: str | pq.Quantity | None = None) -> str | None:
    """Tell a channel's MNE type from its name and unit.

    Muscle names and their usual initials ("BRACHIORAD. RT", "TA_L") count as EMG. A channel whose
    name or unit points to another sensor, such as a force or an accelerometer, never does.

    Parameters
    ----------
    name : str
        The channel's name.
    unit : str | quantities.Quantity | None
        Its unit in any spelling, if known.

    Returns
    -------
    ch_type : str | None
        "emg", "ecg", "eeg", "eog", "resp", "gsr", "temperature", "stim" or "misc". None if
        neither the name nor the unit says.

    Examples
    --------
    >>> guess_channel_type("TA_L"), guess_channel_type("Biceps: ACC X"), guess_channel_type("A1")
    ('emg', 'misc', None)
    """
    sensor, _, own_name = name.rpartition(":")  # as in "Biceps sensor: ACC X"
    own_type = _guess(_split_words(own_name), unit)
    if own_type == "emg" and _guess(_split_words(sensor), None) == "ecg":
        return "ecg"
    whole_type = own_type or _guess(_split_words(name), unit)
    return "misc" if whole_type == "stim" and not own_type else whole_type


def names_codes(name: str) -> bool:
    """Whether a name is that of a trigger, a switch or a label, whatever its unit."""
    words = _split_words(name.rpartition(":")[2])
    return bool(_TRIGGER.search(words) or _CODES.search(words))


def _guess(words: str, unit: str | pq.Quantity | None) -> str | None:
    if words == "status":  # BioSemi's trigger channel
        return "stim"
    parsed = parse_unit(unit) if isinstance(unit, str) or unit is None else unit.units
    if parsed is not None and parsed.dimensionality.string == "dimensionless":
        parsed = None
    voltage = same_kind(parsed, pq.V)
    if same_kind(parsed, pq.S):
        return "gsr"
    if same_kind(parsed, pq.degC):
        return "temperature"
    if (parsed is not None and not voltage) or _OTHER_SENSOR.search(words):
        return "misc"
    # The last such word wins, because a channel's own name follows that of its device.
    said = [(m.end(), kind) for kind, word in _SAID_OUTRIGHT for m in word.finditer(words)]
    if _TRIGGER.search(words) or (words.startswith("digital") and not said):
        return "misc" if voltage else "stim"
    if said:
        return max(said)[1]
    if parsed is None and isinstance(unit, str) and unit.strip().lower() not in ("", *UNSCALED):
        return None
    small_voltage = voltage and si_factor(parsed) < 1
    if _ECG_LEAD.fullmatch(words) or (small_voltage and _BARE_ECG_LEAD.fullmatch(words)):
        return "ecg"
    if small_voltage and _SCALP_SITE.fullmatch(words):  # in volts, "Fz" may be a force plate
        return "eeg"
    if _MUSCLE.search(words) or (
        _MUSCLE_INITIALS.search(words) and not _OTHER_ELECTRODE.search(words)
    ):
        return "emg"
    return "resp" if _BREATHING.search(words) else None


def _split_words(name: str) -> str:
    """Turn "LeftBíceps_2" into "left biceps 2"."""
    text = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?<![A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text.lower()))
