"""What an export keeps beside HTK's files, so that an import restores all that those cannot hold."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.model.acoustic import Model, Phone
from asrport.model.folder import load_model
from asrport.model.hmm.trees import Trees
from asrport.model.tables import format_rows, read_rows
from asrport.phonetics.lexicon import Lexicon, Pronunciation, read_htk_dictionary, read_lexicon

ORIGINAL = "original"
NAMES = "names.tsv"
BOUNDARY_WORDS = ("SENT-START", "SENT-END")


def is_export(folder: Path) -> bool:
    """Return whether `asrport export` wrote this folder."""
    return (folder / NAMES).is_file() and (folder / ORIGINAL).is_dir()


def read_dictionaries(paths: Sequence[Path], alphabet: str | None) -> Lexicon:
    """Read the dictionaries for an import. An export's own is in HTK's names, so no alphabet is guessed for it."""
    if len(paths) == 1 and paths[0].name == "dict" and is_export(paths[0].parent):
        return Lexicon(read_htk_dictionary(paths[0]))
    return read_lexicon(paths, alphabet)


def format_names(phones: Iterable[Phone], names: Mapping[str, str]) -> str:
    """Return the text of `names.tsv`: each phone's HTK name, the user's symbol and its IPA."""
    return format_rows([("htk", "phone", "ipa"), *((names[phone.name], phone.name, phone.ipa) for phone in phones)])


class Exported(NamedTuple):
    """The model that was exported, and the user's symbol for each of HTK's names."""

    model: Model
    symbols: dict[str, str]

    @staticmethod
    def beside(config: Path) -> "Exported | None":
        """Return the export that this config file is part of, or None if it is part of none."""
        if not is_export(folder := config.parent):
            return None
        rows = [row for _, row in read_rows(folder / NAMES)][1:]
        if any(len(row) < 2 for row in rows):
            raise InputError("has a row without two names", "export the model again", folder / NAMES)
        return Exported(load_model(folder / ORIGINAL), {row[0]: row[1] for row in rows})

    def completed(self, imported: Model) -> Model:
        """Return the original model with the imported HMMs and lexicon. Its spelling, LMs and CTC heads stay."""
        parts = ("phones", "trees", "mixtures", "variance_floor")
        lexicon = replace(imported.lexicon, orthography=self.model.lexicon.orthography)
        return replace(self.model, lexicon=lexicon, **{part: getattr(imported, part) for part in parts})

    def symbol(self, name: str) -> str:
        """Return the user's symbol for an HTK phone name, or the name itself if it is unknown."""
        return self.symbols.get(name, name)

    def phones(self, imported: Iterable[Phone]) -> tuple[Phone, ...]:
        """Return the original phones, with the tree roots and transitions of the imported ones."""
        known = {phone.name: phone for phone in self.model.phones}
        return tuple(
            replace(known.get(self.symbol(phone.name), phone), roots=phone.roots, transitions=phone.transitions)
            for phone in imported
        )

    def trees(self, imported: Trees) -> Trees:
        """Return the imported trees, with their questions in the user's symbols."""
        questions = (q._replace(phones=frozenset(map(self.symbol, q.phones))) for q in imported.questions)
        return Trees(tuple(questions), imported.nodes)

    def lexicon(self, given: Lexicon) -> Lexicon:
        """Return the lexicon in the user's symbols, without the boundary words and pauses that the export added."""
        settings = self.model.settings

        def restored(ways: Iterable[Pronunciation]) -> tuple[Pronunciation, ...]:
            spelt = {phones: way._replace(phones=phones) for way in ways for phones in [self._spelt(way)]}
            paused = {(*phones, settings.silence) for phones in spelt} if settings.pause_probability else set()
            return tuple(way for phones, way in spelt.items() if phones not in paused)

        added = set(BOUNDARY_WORDS) - self.model.lexicon.entries.keys()
        return Lexicon({word: restored(ways) for word, ways in given.entries.items() if word not in added})

    def _spelt(self, way: Pronunciation) -> tuple[str, ...]:
        return tuple(map(self.symbol, way.phones))
