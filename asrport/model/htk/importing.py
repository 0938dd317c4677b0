"""Importing a model from HTK's files: HMM definitions, an HMM list, a config, a dictionary and perhaps trees."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError, log, some_of
from asrport.formats.htk.hmmdefs import Hmm, HmmSet, read_hmmdefs
from asrport.formats.htk.hmmlist import Triphone, parse_triphone, read_hmm_list
from asrport.formats.htk.trees import TreeFile, read_tree_file
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.state_rows import from_rows
from asrport.model.hmm.trees import Trees
from asrport.model.htk.contexts import TreeMaker
from asrport.model.htk.features import imported_features
from asrport.model.htk.origin import ORIGINAL, Exported
from asrport.model.pauses import SHORT_PAUSE, usual_endings, with_endings, with_model_pauses
from asrport.model.validation import check_model, missing_phones
from asrport.phonetics.lexicon import Lexicon, Pronunciation

LM_WEIGHT = 15.0
FLOOR_SHARE = 0.01
"""Without a `varFloor1`, the floor is this share of the mean variance, or the least variance if that is lower."""

_SILENCES = ("sil", "SIL", "silence", "SILENCE", "pau", "h#", "#", "_")
_BOUNDARY_WORDS = ("SENT-START", "<s>", "!ENTER", "!SENT_START")

Contexts = dict[str, dict[Triphone, Hmm]]
"""Each phone's HMMs, by context."""


def import_model(
    hmmdefs: Sequence[Path],
    hmm_list: Path,
    config: Path,
    lexicon: Lexicon,
    trees: Path | None = None,
    silence: str | None = None,
) -> Model:
    """Return the model that HVite would search with these files. `silence` is needed only if its name is unusual."""
    hmm_set = read_hmmdefs(hmmdefs)
    origin = Exported.beside(config)
    models = _listed_models(hmm_set, hmm_list, lexicon)
    if origin:
        silence = next((name for name in models if origin.symbol(name) == origin.model.settings.silence), silence)
    silence = _silence(silence, models, lexicon, hmm_list)
    phones, model_trees = _phones(models, hmm_set, read_tree_file(trees) if trees else TreeFile(), silence, lexicon)
    if origin:
        log.info(
            "the front end, settings, phone symbols and any LMs are those of %s",
            config.parent / ORIGINAL,
        )
        front_end, projection, settings = origin.model.front_end, origin.model.projection, origin.model.settings
        phones, model_trees = origin.phones(phones), origin.trees(model_trees)
        lexicon = with_model_pauses(origin.lexicon(lexicon), origin.model)
    else:
        front_end, projection = imported_features(hmm_set, config)
        lexicon, settings = _pauses(lexicon, models, silence)
    entries = _covered(lexicon, {phone.name for phone in phones}, hmm_list)
    mixtures = from_rows(hmm_set.states)
    model = Model(
        front_end=front_end,
        projection=projection,
        phones=phones,
        trees=model_trees,
        mixtures=mixtures,
        variance_floor=_floor(mixtures) if hmm_set.variance_floor is None else hmm_set.variance_floor,
        lexicon=Lexicon(entries, {phone.name: phone.ipa for phone in phones if phone.ipa}),
        settings=settings,
    )
    model = origin.completed(model) if origin else model
    check_model(model, hmmdefs[-1])
    return model.noted(f"imported from HTK's {', '.join(path.name for path in hmmdefs)} and {hmm_list.name}")


def _pauses(lexicon: Lexicon, phones: Collection[str], silence: str) -> tuple[Lexicon, SearchSettings]:
    """Return the lexicon and search settings for the dictionary's way of marking pauses.

    Where it spells them out, the search adds only the two silences of `HVite -b`.
    """
    if SHORT_PAUSE in phones and silence != SHORT_PAUSE and lexicon and not usual_endings(lexicon, silence):
        log.info("the dictionary has no pauses, so %s is added to the end of each word", SHORT_PAUSE)
        lexicon = with_endings(lexicon, [(SHORT_PAUSE,)], silence)
    settings = SearchSettings(silence=silence, lm_weight=LM_WEIGHT)
    if usual_endings(lexicon, silence):
        settings = replace(settings, edge_probability=1.0, pause_probability=0.0)
    return lexicon, settings


def _floor(mixtures: Mixtures) -> Floats:
    floor: Floats = np.minimum(FLOOR_SHARE * mixtures.variances.mean(axis=0), mixtures.variances.min(axis=0))
    return floor


def _listed_models(hmm_set: HmmSet, path: Path, lexicon: Lexicon) -> Contexts:
    listed = read_hmm_list(path)
    if missing := sorted({physical for physical in listed.values() if physical not in hmm_set.hmms}):
        cause = f"names models that are not defined: {some_of(missing)}"
        raise InputError(cause, "give the list that belongs to these definitions, and all of their files", path)
    whole_names = set(lexicon.phones)
    models: Contexts = defaultdict(dict)
    for logical, physical in listed.items():
        name = Triphone("", logical, "") if logical in whole_names else parse_triphone(logical)
        models[name.phone][name] = hmm_set.hmms[physical]
    return dict(models)


def _silence(given: str | None, phones: Collection[str], lexicon: Lexicon, path: Path) -> str:
    boundaries = [way.phones[0] for word in _BOUNDARY_WORDS for way in lexicon.entries.get(word, ())]
    for name in [given] if given else [*boundaries, *_SILENCES]:
        if name in phones:
            return name
    raise InputError(f"has no silence model called {given or 'sil'}", "name it with --silence", path)


def _covered(lexicon: Lexicon, phones: set[str], path: Path) -> Mapping[str, tuple[Pronunciation, ...]]:
    """Return the entries without the pronunciations that use a phone which the model lacks."""
    if not (missing := missing_phones(lexicon, phones)):
        return lexicon.entries
    cause = f"has no model for {missing}"
    kept = {w: tuple(way for way in ways if phones.issuperset(way.phones)) for w, ways in lexicon.entries.items()}
    entries = {word: ways for word, ways in kept.items() if ways}
    if 2 * len(entries) < len(lexicon):
        raise InputError(cause, "give the dictionary that the model was trained with", path)
    log.warning("%s %s; %d words are left out", path, cause, len(lexicon) - len(entries))
    return entries


def _phones(
    models: Contexts, hmm_set: HmmSet, tree_file: TreeFile, silence: str, lexicon: Lexicon
) -> tuple[tuple[Phone, ...], Trees]:
    """Return the model's phones and trees.

    A list that has silence as a context is cross-word; otherwise pauses stand for no context.
    """
    contexts = {context for hmms in models.values() for name in hmms for context in (name.left, name.right)} - {""}
    word_internal = bool(contexts) and silence not in contexts
    free = {phone for phone, hmms in models.items() if phone not in contexts and list(hmms) == [("", phone, "")]}
    pauses = frozenset({silence, SHORT_PAUSE} & models.keys())
    if word_internal and SHORT_PAUSE not in models:
        log.warning("no %s model marks the ends of words, so contexts will cross them", SHORT_PAUSE)
    transparent = set() if word_internal else free - {silence} if contexts else {SHORT_PAUSE} - {silence}
    maker = TreeMaker(models, pauses - contexts if word_internal else frozenset())
    phones, inferred = [], []
    for phone, listed in models.items():
        hmms = listed if word_internal else _usable(listed)
        transitions = _transitions(phone, hmms)
        roots = []
        for state in range(len(transitions) - 2):
            tying = {name: hmm.states[state] for name, hmm in hmms.items()}
            tree = tree_file.trees.get((phone, state + 2))
            root = maker.convert(tree, tree_file, hmm_set.named_states, tying) if tree else None
            if tree and root is None:
                inferred.append(f"{phone}[{state + 2}]")
            roots.append(maker.infer(tying) if root is None else root)
        phones.append(Phone(phone, lexicon.ipa.get(phone, ""), tuple(roots), transitions, phone in transparent))
    if inferred:
        log.warning("the list is followed where these trees differ from it or ask too much: %s", some_of(inferred))
    return tuple(phones), maker.trees()


def _transitions(phone: str, hmms: Mapping[Triphone, Hmm]) -> Floats:
    """Return one transition matrix for all of a phone's HMMs, averaged if its triphones differ.

    HHEd's usual `TI` leaves the bare monophone out, and the triphones' matrix then serves it too.
    """
    matrices = [hmm.transitions for hmm in hmms.values()]
    if len(set(map(len, matrices))) > 1:
        raise InputError(f"the triphones of {phone} differ in their number of states", "give them one topology")
    in_context = [hmm.transitions for name, hmm in hmms.items() if name.left or name.right] or matrices
    distinct = list({id(matrix): matrix for matrix in in_context}.values())
    if all(np.array_equal(matrix, distinct[0]) for matrix in distinct):
        return distinct[0]
    log.warning("the triphones of %s do not share their transitions, so these are averaged", phone)
    return np.asarray(np.mean(distinct, axis=0, dtype=np.float64), np.float32)


def _usable(hmms: Mapping[Triphone, Hmm]) -> dict[Triphone, Hmm]:
    """Return the HMMs with the most context. In a cross-word list, monophones and biphones are left-overs."""
    fewest_gaps = min(name.count("") for name in hmms)
    return {name: hmm for name, hmm in hmms.items() if name.count("") == fewest_gaps}
