"""The questions that a phonetic decision tree may ask."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from asrport.errors import InputError
from asrport.formats.htk.questions import question_phones, read_questions
from asrport.model.acoustic import Model, Phone
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.trees import Question
from asrport.phonetics.classes import CLASS_NAMES, classes

_PLACES = {-2: "LL", -1: "L", 0: "C", 1: "R", 2: "RR"}
_CLASS_MARK = ".ipa."


def phonetic_questions(model: Model, width: int) -> list[Question]:
    """Return questions about natural classes and single phones, up to `width` phones to each side.

    If some phones have no IPA value, acoustic clusters of phones are asked about too.
    """
    speech = [phone for phone in model.phones if phone.name != model.settings.silence and not phone.transparent]
    groups = list(_acoustic_groups(model, speech)) if not all(phone.ipa for phone in speech) else []
    questions = []
    for position in sorted(range(-width, width + 1), key=abs):
        members: dict[str, set[str]] = defaultdict(set)
        for phone in speech:
            for name in classes(phone.ipa, position):
                members[_CLASS_MARK + name].add(phone.name)
        named = sorted(members.items(), key=lambda item: (item[0].startswith(f"{_CLASS_MARK}is-"), item[0]))
        named += [(f".group.{number}", group) for number, group in enumerate(groups)]
        alike: dict[str, set[str]] = defaultdict(set)
        for phone in model.phones:
            alike[phone.name.removesuffix(f"@{phone.language}")].add(phone.name)
        named += [(f".phone.{number}", group) for number, group in enumerate(alike.values())]
        questions += [Question(_PLACES[position] + name, position, frozenset(phones)) for name, phones in named]
    return questions


def language_questions(model: Model, groups: Mapping[str, Sequence[str]]) -> list[Question]:
    """Return questions that ask whether the centre phone is from a language, or from a group of languages."""
    languages = {phone.language: [phone.language] for phone in model.phones if phone.language}
    return [
        Question(f"C.{kind}.{name}", 0, frozenset(phone.name for phone in model.phones if phone.language in members))
        for kind, sets in (("language", languages), ("languages", groups))
        for name, members in sorted(sets.items())
    ]


def file_questions(path: Path, model: Model, width: int) -> list[Question]:
    """Read the `QS` lines of an HHEd script. One that asks about both sides becomes a question for each."""
    questions = [
        Question(f"{_PLACES[position]}.{name}", position, phones)
        for name, patterns in read_questions(path)
        for position, phones in question_phones(patterns, model.phone_index).items()
        if abs(position) <= width
    ]
    if not questions:
        raise InputError("no question matches any of the lexicon's phones", "write them in the same symbols", path)
    return questions


def answer_question(question: Question, ipa: str, stand_in: str) -> bool:
    """Return a new phone's answer: by its IPA features if the question is about a class, and else its stand-in's."""
    name = question.name.partition(_CLASS_MARK)[2]
    return name in classes(ipa, question.position) if ipa and name in CLASS_NAMES else stand_in in question.phones


def _acoustic_groups(model: Model, phones: Sequence[Phone]) -> Iterator[set[str]]:
    """Yield every cluster that Ward's method forms from the phones' means, taken at their start, middle and end."""
    from scipy.cluster.hierarchy import linkage

    spread = np.sqrt(model.mixtures.variances.mean(axis=0))
    for place in (0.0, 0.5, 0.99) if len(phones) > 2 else ():
        roots = [(phone.roots[int(place * len(phone.roots))], phone.name) for phone in phones]
        means = [merge_states(model.mixtures, list(model.trees.leaves(*root)), 1).means[0] for root in roots]
        groups = [{phone.name} for phone in phones]
        for left, right, *_ in linkage(np.array(means) / spread, "ward")[:-1]:
            groups.append(groups[int(left)] | groups[int(right)])
            yield groups[-1]
