"""From corpora to a saved model: what `train` and `pool` do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from asrport.building.clustering import cluster_phones, with_laplacians
from asrport.building.cutting import cut_by_seed
from asrport.building.from_scratch import phones_of, train_from_scratch
from asrport.building.pooling import Language, Sharing, augmentation_shares, make_pool
from asrport.corpus.lexicon_choice import choose_lexicon, read_texts, transcripts_of
from asrport.corpus.read import read_corpus
from asrport.corpus.utterance import Corpus
from asrport.ctc.character_head import HeadTraining
from asrport.ctc.phone_head import with_phone_head
from asrport.ctc.training import check_training_packages
from asrport.dataset.encoder_output import on_front_end
from asrport.dataset.examples import Dataset, prepare
from asrport.errors import InputError, log, some_of
from asrport.formats.file_names import made_unique
from asrport.formats.text import read_lines, read_text
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.model.folder import save_model
from asrport.model.rounding import rounded
from asrport.model.vocabulary import with_language_models
from asrport.training.augmentation import CONDITIONS, PERTURB_BELOW_MINUTES, SPEEDS, with_copies
from asrport.training.schedule import Plan
from asrport.training.stages import Stages
from asrport.workers.job import Job


def train_on(
    corpora: Sequence[Corpus],
    lexicon_paths: Sequence[Path],
    alphabet: str | None,
    language: str | None,
    perturb: bool | None,
    front_end: FrontEnd,
    plan: Plan,
    job: Job,
    output: Path | None = None,
    compress: bool = False,
    spelling: Path | None = None,
    text_paths: Sequence[Path] = (),
    network: bool = True,
) -> Model:
    """Train on corpora of one language. With an `output`, the stages are kept beside it until it is written."""
    if has_head := network and plan.encoder is not None:
        check_training_packages()
    joined = _joined(corpora)
    text = read_texts(text_paths, job.skipped)
    paths = lexicon_paths or [one.lexicon for one in corpora if one.lexicon and not spelling]
    lexicon = choose_lexicon(paths, alphabet, joined, None, language, spelling, text)
    lexicon = lexicon.without_final_pauses()
    dataset = prepare(front_end, joined.utterances, lexicon, job)
    dataset = cut_by_seed(front_end, dataset, lexicon, job)
    spoken = {phone for variants in dataset.entries.values() for variant in variants for phone in variant.phones}
    if unseen := [name for name in phones_of(lexicon) if name not in spoken]:
        log.warning("never spoken in the corpus, so left as speech of any kind: %s", some_of(unseen, 20))
    if dataset.minutes < PERTURB_BELOW_MINUTES and not plan.encoder if perturb is None else perturb:
        dataset = with_copies(front_end, dataset, SPEEDS, len(SPEEDS), job.workers)
    stages = _stages(output, dataset, front_end, plan, lexicon.phones, lexicon.ipa)
    model = train_from_scratch(front_end, phones_of(lexicon), dataset, plan, job, stages)
    model = with_laplacians(model, dataset, job.workers) if plan.laplacian else model
    model = replace(model, lexicon=lexicon, spelling=lexicon.spelling)
    model = with_language_models(model, [*transcripts_of(joined, lexicon), *text])
    if has_head:

        def train_gmms(stage: str, part: Dataset) -> Model:
            gmms = train_from_scratch(front_end, phones_of(lexicon), part, plan, job, Stages(stages.file(stage)))
            return replace(gmms, lexicon=lexicon, spelling=lexicon.spelling)

        originals = Dataset(tuple(one for one in dataset.examples if not one.features.is_perturbed), dataset.entries)
        model = HeadTraining(text, train_gmms, job, stages).with_head(model, originals)
    return _finish(model, f"trained on {_amount(dataset, corpora)}", output, compress, stages)


def pool_from(
    paths: Sequence[Path],
    tiers: Sequence[str],
    sharing: Sharing | Literal["clustered"],
    clusters: int | None,
    groups: Path | None,
    augment: int,
    alphabet: str | None,
    front_end: FrontEnd,
    plan: Plan,
    output: Path,
    compress: bool,
    job: Job,
) -> None:
    """Train and save a multilingual model from one corpus a language.

    With `clustered` sharing, the phones are monophones that start out separate. A `mixed` pool on an encoder also gets
    a phone CTC head.
    """
    plan = replace(plan, width=0) if sharing == "clustered" else plan
    if has_head := plan.encoder is not None and sharing == "mixed":
        check_training_packages()
    corpora = [read_corpus(path, job.skipped, tier=tiers) for path in paths]
    languages = read_languages(corpora, front_end, alphabet, job)
    if groups:
        plan = replace(plan, groups=_read_groups(groups))
    if augment:
        languages = [
            lang._replace(dataset=with_copies(front_end, lang.dataset, CONDITIONS, augment * share, job.workers))
            for lang, share in zip(languages, augmentation_shares(languages), strict=True)
        ]
    dataset, phones = make_pool(languages, "separate" if sharing == "clustered" else sharing)
    stages = _stages(output, dataset, front_end, plan, phones)
    model = train_from_scratch(front_end, phones, dataset, plan, job, stages)
    model = with_laplacians(model, dataset, job.workers) if plan.laplacian else model
    model = cluster_phones(model, dataset, clusters, job.workers) if sharing == "clustered" else model
    if has_head:
        model = with_phone_head(model, on_front_end(model.front_end, dataset, job.workers), job, stages.file("passes"))
    _finish(model, f"pooled ({sharing}) from {_amount(dataset, corpora)}", output, compress, stages)


def read_languages(corpora: Sequence[Corpus], front_end: FrontEnd, alphabet: str | None, job: Job) -> list[Language]:
    """Return each corpus as a Language, with its own lexicon and its features extracted."""
    languages = []
    for name, corpus in zip(_distinct_names(corpora), corpora, strict=True):
        if corpus.lexicon is None:
            raise InputError(f"{corpus.name} has no lexicon.txt", "put one in each language's folder")
        lexicon = choose_lexicon((), alphabet, corpus).without_final_pauses()
        languages.append(Language(name, prepare(front_end, corpus.utterances, lexicon, job), lexicon))
    return languages


def _distinct_names(corpora: Sequence[Corpus]) -> list[str]:
    return made_unique(["_".join(corpus.name.split()) for corpus in corpora])


def _joined(corpora: Sequence[Corpus]) -> Corpus:
    """Merge the corpora. Ids and speakers get their corpus's name in front, since two corpora may use the same."""
    if len(corpora) == 1:
        return corpora[0]
    utterances = tuple(
        replace(utterance, id=f"{name}/{utterance.id}", speaker=f"{name}/{utterance.speaker}")
        for name, corpus in zip(_distinct_names(corpora), corpora, strict=True)
        for utterance in corpus.utterances
    )
    return Corpus("", utterances)


def _read_groups(path: Path) -> Mapping[str, list[str]]:
    rows = (line.replace(",", " ").replace(";", " ").split() for _, line in read_lines(path) if line[0] != "#")
    return {row[0]: row[1:] for row in rows if row}


def _stages(output: Path | None, dataset: Dataset, front_end: FrontEnd, plan: Plan, *phones: object) -> Stages:
    """Return the run's checkpoints. They depend on the questions' text, which may be edited between runs."""
    questions = plan.questions and read_text(plan.questions)
    return Stages.beside(output, dataset, front_end.to_config(), plan, questions, *phones) if output else Stages()


def _amount(dataset: Dataset, corpora: Sequence[Corpus]) -> str:
    return f"{dataset.minutes:.1f} minutes of {some_of((corpus.name for corpus in corpora), 50)}"


def _finish(model: Model, origin: str, output: Path | None, compress: bool, stages: Stages) -> Model:
    model = replace(model, history=(origin, *model.history))
    if output:
        save_model(rounded(model) if compress else model, output, compress)
        stages.clear()
        log.info("wrote %s", output)
    return model
