"""A ctypes binding to eSpeak NG's C library, as the espeakng-loader package bundles it."""

import atexit
import ctypes
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError, some_of
from asrport.extras import install_remedy

SEPARATOR = "\u2063"
"""Stands between the phonemes of a word."""

# From speak_lib.h.
_SYNCHRONOUS, _DONT_EXIT, _UTF8, _IPA, _BY_CHARACTER, _RATE, _PITCH = 2, 0x8000, 1, 2, 1, 1, 3
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)

_LONGEST_PATH = 130  # eSpeak NG's buffer has 160 bytes, and in places it appends a file name

_lock = threading.Lock()


class _Voice(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("languages", ctypes.c_void_p), ("identifier", ctypes.c_char_p))

    def codes(self) -> Iterator[tuple[int, str]]:
        """Yield (rank among that language's voices, language code) for each language that the voice speaks."""
        address = self.languages
        while item := ctypes.string_at(address):
            yield item[0], item[1:].decode().lower()
            address += len(item) + 1


def _short_name(data: str) -> bytes:
    """Return a path to the data folder that fits eSpeak NG's buffer, through a symbolic link if need be."""
    if len(os.fsencode(data)) <= _LONGEST_PATH:
        return os.fsencode(data)
    with suppress(OSError):
        folder = tempfile.mkdtemp(prefix="asrport-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        link = Path(folder, Path(data).name)
        link.symlink_to(data, target_is_directory=True)
        if len(os.fsencode(link)) <= _LONGEST_PATH:
            return os.fsencode(link)
    cause = f"eSpeak NG cannot read its data, as this path is longer than {_LONGEST_PATH} bytes"
    raise InputError(cause, "install asrport in a folder with a shorter path", data)


class Espeak:
    """The loaded eSpeak NG library. It keeps its state in globals, so use the one instance through `speaking`."""

    def __init__(self) -> None:
        try:
            import espeakng_loader
        except ImportError:
            raise InputError("eSpeak NG is not installed", f"{install_remedy('g2p')}, or give --lexicon") from None
        self._library = library = ctypes.CDLL(espeakng_loader.get_library_path())
        library.espeak_TextToPhonemes.restype = ctypes.c_char_p
        library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_Voice))
        data = espeakng_loader.get_data_path()
        self.sample_rate: int = library.espeak_Initialize(_SYNCHRONOUS, 0, _short_name(data), _DONT_EXIT)
        if self.sample_rate <= 0:
            raise InputError("eSpeak NG cannot read its data", "install espeakng-loader again", data)
        listed = library.espeak_ListVoices(None)
        voices = [pointer.contents for pointer in takewhile(bool, map(listed.__getitem__, count()))]
        ranked = sorted(((*code, voice.identifier) for voice in voices for code in voice.codes()), reverse=True)
        self._voices: dict[str, bytes] = {code: identifier for _, code, identifier in ranked}
        self._names = {next(voice.codes())[1]: voice.name.decode() for voice in voices}

    def choose(self, language: str, variant: str) -> None:
        """Select the voice for a language code, and its variant, such as `f2`, unless that is empty."""
        code = language.lower().replace("_", "-")
        if code not in self._voices:
            alike = [
                f"{known} ({name})"
                for known, name in self._names.items()
                if known.startswith(code[:2]) or name.lower().startswith(code[:2])
            ]
            alike.sort(key=lambda offer: code not in offer.lower())
            remedy = f"try {some_of(alike, 5)}, or " if alike else ""
            raise InputError(
                f"eSpeak NG has no language {language}",
                remedy + "write a lexicon, or make one with `asrport lexicon --graphemes`",
            )
        if self._library.espeak_SetVoiceByName(self._voices[code] + (f"+{variant}".encode() if variant else b"")):
            raise InputError(f"eSpeak NG cannot load its voice for {language}", "install espeakng-loader again")

    def phonemes(self, text: str, in_ipa: bool = True) -> str:
        """Return the text's phonemes, in IPA or as eSpeak NG's ASCII names.

        They have stress marks, spaces between words, and a tag such as `(en)` where eSpeak NG switches language.
        """
        buffer = ctypes.create_string_buffer(text.encode())
        cursor = ctypes.c_void_p(ctypes.addressof(buffer))
        clauses, mode = [], _IPA * in_ipa | ord(SEPARATOR) << 8
        while cursor.value:
            clause = self._library.espeak_TextToPhonemes(ctypes.byref(cursor), _UTF8, mode)
            clauses.append((clause or b"").decode(errors="ignore"))
        return " ".join(clauses)

    def speech(self, text: str, rate: int, pitch: int) -> Floats:
        """Return synthetic speech between -1 and 1, at `sample_rate`. `rate` is in words a minute."""
        chunks = []

        def keep(samples: "ctypes._Pointer[ctypes.c_short]", length: int, events: int) -> int:
            chunks.append(ctypes.string_at(samples, 2 * length) if samples else b"")
            return 0

        callback, data = _Callback(keep), text.encode() + b"\0"
        self._library.espeak_SetSynthCallback(callback)
        self._library.espeak_ng_SetRandSeed(ctypes.c_long(1))
        self._library.espeak_SetParameter(_RATE, rate, 0)
        self._library.espeak_SetParameter(_PITCH, pitch, 0)
        self._library.espeak_Synth(data, ctypes.c_size_t(len(data)), 0, _BY_CHARACTER, 0, _UTF8, None, None)
        return np.frombuffer(b"".join(chunks), np.int16).astype(np.float32) / np.float32(32768)


_instance = cache(Espeak)


@contextmanager
def speaking(language: str, variant: str = "") -> Iterator[Espeak]:
    """Yield eSpeak NG set to a language, locked against other threads."""
    with _lock:
        espeak = _instance()
        espeak.choose(language, variant)
        yield espeak
