"""A front end's settings: HTK's keys with HTK's defaults, and a few of our own."""

import difflib
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any

from asrport.errors import InputError, log
from asrport.formats.htk.parameter_kind import ParameterKind


def _key(name: str, default: Any, *allowed: Any, always: bool = False) -> Any:
    """Return a field for a config key. `allowed` is a number's range or a word's choices.

    The key is written out if `always` is set or its value is not the default.
    """
    return field(default=default, metadata={"key": name, "allowed": allowed, "always": always})


@dataclass(frozen=True)
class FrontEndSettings:
    """A front end's settings, each with its config key. Times are in HTK's 100 ns ticks, frequencies in hertz."""

    kind: ParameterKind
    method: str = _key("FRONTEND", "htk", "htk", "python_speech_features", "bub", "schultz")
    sample_period: float = _key("SOURCERATE", 0.0, 13, 10_000)
    step_ticks: float = _key("TARGETRATE", 100_000.0, 1000, 10_000_000, always=True)
    window_ticks: float = _key("WINDOWSIZE", 256_000.0, 1000, 10_000_000, always=True)
    zero_mean: bool = _key("ZMEANSOURCE", False)
    preemphasis: float = _key("PREEMCOEF", 0.97, 0, 1, always=True)
    hamming: bool = _key("USEHAMMING", True, always=True)
    double_fft: bool = _key("DOUBLEFFT", False)
    power: bool = _key("USEPOWER", False)
    channels: int = _key("NUMCHANS", 20, 2, 1000, always=True)
    low_frequency: float = _key("LOFREQ", -1.0, -1, 384_000)
    high_frequency: float = _key("HIFREQ", -1.0, -1, 384_000)
    warp: float = _key("WARPFREQ", 1.0, 0.5, 2)
    warp_low: float = _key("WARPLCUTOFF", 0.0, 0, 384_000)
    warp_high: float = _key("WARPUCUTOFF", 0.0, 0, 384_000)
    dynamic_range: float = _key("DYNAMICRANGE", 0.0, 0, 150)
    echo_share: float = _key("DEREVERBERATE", 0.0, 0, 1)
    lpc_order: int = _key("LPCORDER", 12, 2, 1000)
    compression: float = _key("COMPRESSFACT", 0.33, 0.01, 1)
    cepstra: int = _key("NUMCEPS", 12, 1, 1000, always=True)
    lifter: int = _key("CEPLIFTER", 22, 0, 1000, always=True)
    cepstral_scale: float = _key("CEPSCALE", 1.0, 0.001, 1000)
    raw_energy: bool = _key("RAWENERGY", True)
    normalise_energy: bool = _key("ENORMALISE", True)
    energy_scale: float = _key("ESCALE", 0.1, 0, 1000)
    silence_floor: float = _key("SILFLOOR", 50.0, 0, 1000)
    delta_window: int = _key("DELTAWINDOW", 2, 1, 100)
    acceleration_window: int = _key("ACCWINDOW", 2, 1, 100)
    third_window: int = _key("THIRDWINDOW", 2, 1, 100)
    simple_differences: bool = _key("SIMPLEDIFFS", False)
    mean_scope: str = _key("CMNSCOPE", "utterance", "utterance", "speaker")
    mean_frames: str = _key("CMNFRAMES", "all", "all", "speech")
    channel_ticks: float = _key("CHANNELWINDOW", 20_000_000.0, 0, 1e10)
    user_size: int = _key("USERSIZE", 0, 1, 8000)
    headerless: bool = False
    big_endian: bool = False


_FIELDS = {entry.metadata["key"]: entry for entry in fields(FrontEndSettings) if entry.metadata}
_TRUTH = {"T": True, "TRUE": True, "F": False, "FALSE": False}

_UNSUPPORTED = {
    "V1COMPAT": "HTK 1's arithmetic",
    "HIGHDIFF": "fourth differences",
    "VQTABLE": "vector quantisation",
    "MATTRANFN": "an input transform",
    "SIDEXFORMMASK": "transforms for each side",
    "CMEANDIR": "means from files (CMNSCOPE = speaker computes them)",
    "VARSCALEFN": "variance scaling",
    "VARSCALEDIR": "variance scaling",
}
_IGNORED = {
    "ADDDITHER": "no random noise is added (DYNAMICRANGE deals with digital silence)",
    "USESILDET": "no silence is cut",
    "STEREOMODE": "channels are mixed",
}
_READ_ELSEWHERE = "TARGETKIND SOURCEFORMAT BYTEORDER SAVECOMPRESSED SAVEWITHCRC TARGETFORMAT"
_WITHOUT_EFFECT = (
    "SOURCEKIND NATURALREADORDER NATURALWRITEORDER TRACE ABORTONERR NONUMESCAPES SOURCELABEL TARGETLABEL "
    "FORCECXTEXP ALLOWCXTEXP ALLOWXWRDEXP FORCELEFTBI FORCERIGHTBI CFWORDBOUNDARY FORCEOUT KEEPDISTINCT SAVEBINARY "
    "BINARYACCFORMAT RAWMITFORMAT STARTWORD ENDWORD MEASURESIL OUTSILWARN SPEECHTHRESH SILENERGY AUDIOSIG"
)
_HARMLESS = frozenset(f"{_READ_ELSEWHERE} {_WITHOUT_EFFECT}".split())


def parse_settings(config: Mapping[str, str], path: Path | None) -> FrontEndSettings:
    """Return the settings in an HTK config. Unknown keys get a warning; bad or unsupported values an InputError."""
    config = {key.upper(): value.strip() for key, value in config.items()}
    for key in config:
        if key not in _FIELDS and key not in _HARMLESS:
            _report_unused(key, config[key], path)
    headerless = config.get("SOURCEFORMAT", "").upper() == "NOHEAD"
    return FrontEndSettings(
        _kind(config, path),
        headerless=headerless,
        big_endian=headerless and config.get("BYTEORDER", "VAX").upper() != "VAX",
        **{entry.name: _value(entry, config[key], path) for key, entry in _FIELDS.items() if key in config},
    )


def format_settings(settings: FrontEndSettings) -> dict[str, str]:
    """Return the settings as HTK config keys and values. Most are left out when at their default."""
    config = {"TARGETKIND": str(settings.kind)}
    for key, entry in _FIELDS.items():
        value = getattr(settings, entry.name)
        if entry.metadata["always"] or value != entry.default:
            config[key] = "FT"[value] if isinstance(value, bool) else str(value)
    if settings.headerless:
        config |= {"SOURCEFORMAT": "NOHEAD", "BYTEORDER": "NONVAX" if settings.big_endian else "VAX"}
    return config


def parse_truth(key: str, text: str, path: Path | None) -> bool:
    """Return the value of an HTK boolean (T, TRUE, F or FALSE). `key` and `path` are for the error message."""
    if text.upper() not in _TRUTH:
        raise InputError(f"{key} is {text!r}", "give T or F", path)
    return _TRUTH[text.upper()]


def _kind(config: Mapping[str, str], path: Path | None) -> ParameterKind:
    remedy = "write, for example, TARGETKIND = MFCC_0_D_A_Z"
    if "TARGETKIND" not in config:
        raise InputError("TARGETKIND is not set", remedy, path)
    try:
        kind = ParameterKind.parse(config["TARGETKIND"])
    except ValueError:
        raise InputError(f"TARGETKIND {config['TARGETKIND']!r} is not a parameter kind", remedy, path) from None
    if kind.fault:
        raise InputError(f"TARGETKIND is {kind}, but {kind.fault}", remedy, path)
    return kind.without("CK")


def _value(entry: Field[Any], text: str, path: Path | None) -> Any:
    key, allowed = entry.metadata["key"], entry.metadata["allowed"]
    if entry.type is bool:
        return parse_truth(key, text, path)
    if entry.type is str:
        if text.lower() not in allowed:
            raise InputError(f"{key} is {text!r}", f"give one of {', '.join(allowed)}", path)
        return text.lower()
    try:
        number = float(text)
    except ValueError:
        number = float("nan")
    if not (allowed[0] <= number <= allowed[1] or number == entry.default) or (entry.type is int and number % 1):
        wanted = f"give a {'whole ' * (entry.type is int)}number from {allowed[0]} to {allowed[1]}"
        unit = ", in units of 100 ns" if entry.name.endswith(("_ticks", "_period")) else ""
        raise InputError(f"{key} is {text!r}", wanted + unit, path)
    return int(number) if entry.type is int else number


def _report_unused(key: str, value: str, path: Path | None) -> None:
    switched_on = value.upper() not in ("F", "FALSE") and value.strip("0.") != ""
    place = f"{path}: " if path else ""
    if key in _UNSUPPORTED:
        if switched_on:
            remedy = "remove it, or write parameter files with HCopy and give those in place of audio"
            raise InputError(f"{key} asks for {_UNSUPPORTED[key]}, which is not supported", remedy, path)
    elif key in _IGNORED:
        if switched_on:
            log.warning("%s%s is ignored: %s", place, key, _IGNORED[key])
    elif key.endswith("FILTER"):
        log.warning("%s%s is ignored: commands in files are never run", place, key)
    else:
        similar = difflib.get_close_matches(key, [*_FIELDS, *_HARMLESS], 1, 0.75)
        log.warning("%s%s is unknown and is ignored%s", place, key, f"; is it {similar[0]}?" if similar else "")
