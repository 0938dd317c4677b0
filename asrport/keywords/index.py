"""The index: an SQLite file with one model's confusion network for each recording or utterance that it has heard."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrport.arrays import Longs
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.cache_folder import cache_folder
from asrport.keywords.alphabet import Alphabet
from asrport.keywords.confusion_network import SLOT, Slots
from asrport.model.acoustic import Model

FORMAT_VERSION = 1

_APPLICATION_ID = int.from_bytes(b"asrk")
_LOCK_SECONDS = 600
_REMEDY = "give --index another name, or remove the file to have it made again"
_TABLES = (
    "CREATE TABLE model (digest TEXT, history TEXT, letters TEXT)",
    "CREATE TABLE networks (source TEXT PRIMARY KEY, version TEXT, slots BLOB)",
    "CREATE INDEX versions ON networks (source, version)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


@dataclass(frozen=True)
class Index:
    """An open index. A source is known by its file's path, its times and its channel."""

    _database: sqlite3.Connection
    alphabet: Alphabet

    def versions_due(self, sources: Iterable[Utterance]) -> dict[Utterance, str]:
        """Return the sources that are new or have changed, each with its file's size and time of change."""
        known = dict(self._database.execute("SELECT source, version FROM networks"))
        return {one: version for one in sources if (version := _version(one.audio)) != known.get(_key(one))}

    def add(self, entries: Iterable[tuple[Utterance, str, Slots]]) -> None:
        """Store the networks of sources, at these versions. All are stored, or none."""
        rows = [(_key(source), version, slots.tobytes()) for source, version, slots in entries]
        with self._database:
            self._database.executemany("REPLACE INTO networks VALUES (?, ?, ?)", rows)

    def networks(self, sources: Sequence[Utterance]) -> tuple[Slots, Longs]:
        """Return the slots of these sources in one array, and the place after each one's last."""
        data, ends = bytearray(), []
        with self._database:
            self._database.execute("BEGIN")  # one lock for all
            for source in sources:
                for (slots,) in self._database.execute("SELECT slots FROM networks WHERE source = ?", [_key(source)]):
                    data += slots
                ends.append(len(data) // SLOT.itemsize)
        return np.frombuffer(data, SLOT, len(data) // SLOT.itemsize), np.array(ends, np.int64)


@contextmanager
def open_index(model: Model, path: Path | None = None) -> Iterator[Index]:
    """Open or make the model's index, at `path` or else in the cache. Any other file is refused, and left as it is."""
    digest = model_digest(model)
    path = path or cache_folder("indexes") / f"{digest[:32]}-{FORMAT_VERSION}.sqlite"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path.absolute(), timeout=_LOCK_SECONDS)) as database:
            if not path.stat().st_size:
                _create(database, model, digest)
            kind, version = (database.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version"))
            if kind != _APPLICATION_ID:
                raise InputError("is not an index of asrport's, so it is left alone", "give --index another name", path)
            if version != FORMAT_VERSION:
                raise InputError(f"is an index of format {version}, which needs a later asrport", _REMEDY, path)
            maker, history, letters = database.execute("SELECT * FROM model").fetchone()
            if maker != digest:
                raise InputError(f"was made with another model ({history or 'of no history'})", _REMEDY, path)
            yield Index(database, Alphabet(tuple(json.loads(letters))))
    except sqlite3.Error as error:
        remedies = {"SQLITE_CORRUPT": _REMEDY, "SQLITE_FULL": "make room, and run this again to go on"}
        remedy = remedies.get(getattr(error, "sqlite_errorname", ""), "give --index another name")
        raise InputError(f"cannot be used as an index ({error}), so it is left alone", remedy, path) from None


def _create(database: sqlite3.Connection, model: Model, digest: str) -> None:
    row = digest, "".join(model.history[-1:]), json.dumps(Alphabet.of(model).letters)
    with database:
        database.execute("BEGIN IMMEDIATE")
        if not database.execute("SELECT name FROM sqlite_master").fetchone():  # another run may have been quicker
            for statement in _TABLES:
                database.execute(statement)
            database.execute("INSERT INTO model VALUES (?, ?, ?)", row)


def model_digest(model: Model) -> str:
    """Return a SHA-256 of the model's weights, language models and pronunciations."""
    ngrams = [ngram for ngram in (model.letter_ngram, model.word_ngram) if ngram]
    arrays = [model.mixtures.weights, model.mixtures.means, model.mixtures.variances]
    arrays += (one[name] for kind in sorted(model.heads) for one in model.heads[kind].networks for name in sorted(one))
    arrays += (ngram.arc_log_probability for ngram in ngrams)
    words = [f"{word} {' '.join(way.phones)}" for word, ways in model.lexicon.entries.items() for way in ways]
    digest = hashlib.sha256(json.dumps([sorted(words), [ngram.words for ngram in ngrams]]).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f4").data)
    return digest.hexdigest()


def _key(source: Utterance) -> str:
    return f"{os.path.normpath(source.audio.absolute())!a} {source.start} {source.end} {source.channel}"


def _version(path: Path) -> str:
    try:
        status = path.stat()
    except OSError:
        return "missing"  # reading it will say why
    return f"{status.st_size} {status.st_mtime_ns}"
