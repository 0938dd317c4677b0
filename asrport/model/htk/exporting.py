"""Exporting a model as a folder of files for HVite, HERest and HHEd."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from asrport.errors import InputError, log
from asrport.formats.htk.config import format_config
from asrport.formats.htk.hmmdefs import HmmSet, InputTransform
from asrport.formats.htk.hmmdefs_writer import format_hmmdefs
from asrport.formats.htk.hmmlist import format_hmm_list
from asrport.formats.htk.trees import format_tree_file
from asrport.formats.output import new_folder, write_bytes, write_text
from asrport.formats.output_rule import OutputKind
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.folder import is_only_model, other_files, save_model
from asrport.model.hmm.state_rows import to_rows
from asrport.model.htk.expansion import Expansion
from asrport.model.htk.origin import BOUNDARY_WORDS, NAMES, ORIGINAL, format_names, is_export
from asrport.model.pauses import with_model_pauses
from asrport.model.tables import state_name
from asrport.model.validation import missing_phones
from asrport.phonetics.lexicon import Lexicon, Pronunciation, format_lexicon

MAX_TRIPHONE_PHONES = 128
"""The tied list has a line for every triphone: two million at this limit."""

_EDGE_WORD = "!NULL"
"""The one word that may take no time without HVite dropping the phones from its labels. Networks need it bare."""

_FILES = ("hmmdefs", "tiedlist", "trees", "dict", "dict.align", "config", NAMES, "README")
_HTK_KEYS = (
    "TARGETKIND SOURCERATE TARGETRATE WINDOWSIZE ZMEANSOURCE PREEMCOEF USEHAMMING DOUBLEFFT USEPOWER NUMCHANS LOFREQ "
    "HIFREQ WARPFREQ WARPLCUTOFF WARPUCUTOFF LPCORDER COMPRESSFACT NUMCEPS CEPLIFTER CEPSCALE RAWENERGY ENORMALISE "
    "ESCALE SILFLOOR DELTAWINDOW ACCWINDOW THIRDWINDOW SIMPLEDIFFS SOURCEFORMAT BYTEORDER"
)


def export_model(model: Model, folder: Path, lexicon: Lexicon | None = None) -> None:
    """Write the model as HTK's files. A `lexicon` replaces its dictionary, and only that one's phones are written."""
    _check_expressible(model)
    phones = _chosen_phones(model, lexicon)
    names = safe_names(phone.name for phone in model.phones)
    expansion = Expansion(model, phones, names)
    obstacle = _feature_obstacle(model)
    words = model.lexicon if lexicon is None else with_model_pauses(lexicon, model)
    dictionary = format_lexicon(_dictionary(words, names, model.settings))
    texts = {
        "tiedlist": format_hmm_list(expansion.tied),
        "trees": format_tree_file(expansion.tree_file),
        "dict": dictionary,
        "dict.align": _optional_edge(names[model.settings.silence], model.settings) + dictionary,
        "config": format_config(_config(model, obstacle)),
        NAMES: format_names(phones, names),
        "README": _readme(model, obstacle),
    }
    with new_folder(folder, HTK_EXPORT) as partial:
        write_bytes(partial / "hmmdefs", format_hmmdefs(_hmm_set(model, phones, names, expansion, obstacle)))
        for name, text in texts.items():
            write_text(partial / name, text)
        save_model(model, partial / ORIGINAL, compress=True)
    if obstacle:
        log.warning("HTK cannot compute this model's features (%s), so it reads them from asrport features", obstacle)
    if model.settings.speaker_adaptive:
        log.warning("the model adapts to each speaker in a second pass; HTK's programs give the first pass only")
    log.info("%s: %d models under %d names; README has the commands", folder, len(expansion.hmms), len(expansion.tied))


def _is_only_export(folder: Path) -> bool:
    return is_export(folder) and other_files(folder, _FILES) == [ORIGINAL] and is_only_model(folder / ORIGINAL)


HTK_EXPORT = OutputKind("an export", _is_only_export, is_folder=True)


def _check_expressible(model: Model) -> None:
    if model.trees.width > 1:
        raise InputError("HTK cannot express quinphones", "export a model of triphones or monophones")
    if model.mixtures.laplacian:
        raise InputError("HTK cannot express Laplacian densities", "export a model of Gaussians")


def _chosen_phones(model: Model, lexicon: Lexicon | None) -> list[Phone]:
    words = model.lexicon if lexicon is None else lexicon
    if missing := missing_phones(words, model.phone_index):
        raise InputError(f"the model has no phone {missing}", "make a model for this lexicon with asrport port")
    too_many = model.trees.width > 0 and len(model.phones) > MAX_TRIPHONE_PHONES
    if lexicon is None and not too_many:
        return list(model.phones)
    used = {*with_model_pauses(words, model).phones, model.settings.silence}
    if too_many and not (words and len(used) <= MAX_TRIPHONE_PHONES):
        cause = f"HTK needs every triphone listed, and {len(used if words else model.phones)} phones have too many"
        raise InputError(cause, f"give a --lexicon that uses at most {MAX_TRIPHONE_PHONES} of them")
    return [phone for phone in model.phones if phone.name in used]


def safe_names(phones: Iterable[str]) -> dict[str, str]:
    """Return a unique name that HTK accepts for each phone: letters, digits and `_`, starting with a letter.

    Other characters become code points: `tʃ` is `t_283`.
    """
    names = dict.fromkeys(phones, "")
    taken = {name for name in names if re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII)}
    names |= {name: name for name in taken}
    for phone in [phone for phone, name in names.items() if not name]:
        name = re.sub(r"[^A-Za-z0-9]", lambda sign: f"_{ord(sign[0]):x}", phone)[:40]
        name = name if name[:1].isalpha() else f"p{name}"
        while name in taken:
            name += "x"
        taken.add(name)
        names[phone] = name
    return names


def _feature_obstacle(model: Model) -> str:
    """Return why HTK cannot compute the model's features from audio, or "" if it can."""
    reasons = [f"{key} = {value}" for key, value in model.front_end.to_config().items() if key not in _HTK_KEYS.split()]
    if model.projection is not None and model.projection.before + model.projection.after:
        reasons.insert(0, "a projection over several frames")
    if encoding := model.front_end.encoding:
        reasons = [f"they come from the pretrained encoder {encoding.source.name}"]
    return ", ".join(reasons)


def _config(model: Model, obstacle: str) -> dict[str, str]:
    features = {"TARGETKIND": "USER"} if obstacle else {"SOURCEFORMAT": "WAV"} | model.front_end.to_config()
    contexts = {"FORCECXTEXP": "T", "ALLOWXWRDEXP": "T"} if model.trees.width else {}
    return features | contexts | {"NONUMESCAPES": "T"}


def _hmm_set(
    model: Model, phones: Sequence[Phone], names: Mapping[str, str], expansion: Expansion, obstacle: str
) -> HmmSet:
    kind = "USER" if obstacle else model.front_end.kind
    used = sorted({state for hmm in expansion.hmms.values() for state in hmm.states})
    return HmmSet(
        kind=kind,
        dimension=model.mixtures.dimension,
        states=to_rows(model.mixtures),
        named_states={state_name(state): state for state in used},
        named_transitions={f"T_{names[phone.name]}": expansion.transitions[phone.name] for phone in phones},
        hmms=expansion.hmms,
        variance_floor=model.variance_floor,
        input_transform=None if obstacle or not model.projection else InputTransform(kind, model.projection.matrix),
    )


def _odds(chance: float) -> list[tuple[bool, float]]:
    """Return (has silence, weight) for going without silence and with it, where possible. The likelier weighs 1."""
    choices = ((False, 1 - chance), (True, chance))
    return [(silent, round(weight / max(chance, 1 - chance), 9)) for silent, weight in choices if weight > 1e-8]


def _dictionary(lexicon: Lexicon, names: Mapping[str, str], settings: SearchSettings) -> Lexicon:
    """Return the lexicon in HTK's names, with the search's optional pauses as pronunciation variants."""
    silence = names[settings.silence]

    def variants(way: Pronunciation) -> list[Pronunciation]:
        phones = tuple(names[phone] for phone in way.phones)
        odds = [(False, 1.0)] if phones[-1] == silence else _odds(settings.pause_probability)
        return [Pronunciation(phones + (silence,) * pause, way.probability * w, way.output) for pause, w in odds]

    entries = {word: tuple(v for way in ways for v in variants(way)) for word, ways in lexicon.entries.items()}
    return Lexicon({word: (Pronunciation((silence,), 1.0, ""),) for word in BOUNDARY_WORDS} | entries)


def _optional_edge(silence: str, settings: SearchSettings) -> str:
    """Return the dictionary lines that make silence optional at the ends of an utterance.

    HVite takes a pronunciation with no phones, but other readers of dictionaries do not.
    """
    return "".join(f"{_EDGE_WORD} [] {w} {silence * silent}\n" for silent, w in _odds(settings.edge_probability))


def _search_options(settings: SearchSettings) -> list[str]:
    """Return HVite's options for the weights that give the same best path as our search."""
    penalty = settings.word_penalty + settings.lm_weight * math.log(
        max(settings.pause_probability, 1 - settings.pause_probability)
    )
    return ["-s", f"{settings.lm_weight:g}", "-r", f"{settings.lm_weight:g}", "-p", f"{penalty:.3f}"]


def _readme(model: Model, obstacle: str) -> str:
    rate = model.front_end.sample_rate
    if obstacle:
        inputs = (
            f"HTK cannot compute this model's features ({obstacle}).\nWrite them as USER files, and list those:\n\n"
            f"    asrport features --model {ORIGINAL} CORPUS features\n    find features -name '*.fea' > files.scp\n"
        )
    else:
        inputs = f"List 16-bit mono WAV files{f' sampled at {rate} Hz' if rate else ''} in files.scp, one a line.\n"
    common = f"-C config -H hmmdefs -S files.scp -l '*' {' '.join(_search_options(model.settings))}"
    return f"""A model for HTK, written by asrport export. Run these commands in this folder.

{inputs}
Align the transcripts in words.mlf. dict.align makes silence at the ends optional, as {_EDGE_WORD}. HVite warns
about that, and leaves it unlabelled:

    HVite {common} -a -m -b '{_EDGE_WORD}' -y lab -I words.mlf -i aligned.mlf dict.align tiedlist

Recognise with a word network. Its words {" and ".join(BOUNDARY_WORDS)} are the silence at the ends, to which the model
gives a probability of {model.settings.edge_probability:g} each:

    HVite {common} -t 500 -w network.slf -i recognised.mlf dict tiedlist

Re-estimate, from labels with silence at both ends, and bring the result back:

    HVite {common} -a -m -b {BOUNDARY_WORDS[0]} -y lab -I words.mlf -i training.mlf dict tiedlist
    mkdir next
    HERest -C config -H hmmdefs -S files.scp -I training.mlf -M next tiedlist
    asrport import next/hmmdefs --list tiedlist -C config --lexicon dict --trees trees -o model

{NAMES} gives the phone that each of HTK's names stands for. {ORIGINAL}/ is the model as it was exported.
"""
