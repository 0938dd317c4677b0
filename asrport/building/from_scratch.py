"""The GMM-HMM training schedule, from a flat start to speaker-adaptive training (SAT)."""

from collections.abc import Mapping
from dataclasses import replace

from asrport.adaptation.fmllr import estimate_fmllr
from asrport.dataset.encoder_output import on_front_end, with_cmn_prior
from asrport.dataset.examples import Dataset
from asrport.errors import log
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.tones import family_of
from asrport.training import schedule
from asrport.training.accumulation import alignable
from asrport.training.encoder_projection import train_on_encoder
from asrport.training.flat_start import PhonePlan, flat_start
from asrport.training.schedule import Plan
from asrport.training.stages import Stages
from asrport.workers.job import Job
from asrport.workers.threads import Workers

_LDA_FRAMES = 20_000
_ROUGH_FRAMES = 1_000_000


def phones_of(lexicon: Lexicon) -> dict[str, PhonePlan]:
    """Return the IPA value and tone family of each phone of the lexicon, other than silence and garbage."""
    spoken = (name for name in lexicon.phones if name not in ("sil", GARBAGE))
    return {name: PhonePlan(lexicon.ipa.get(name, ""), family_of(name, lexicon.ipa)) for name in spoken}


def train_from_scratch(
    front_end: FrontEnd,
    phones: Mapping[str, PhonePlan],
    dataset: Dataset,
    plan: Plan,
    job: Job,
    stages: Stages,
) -> Model:
    """Train monophones, tied states, LDA with MLLT or an encoder projection, and then the full-size model.

    Each stage but the last only has to align well for the next, so it is smaller and may see only a sample.
    """
    dataset = alignable(flat_start(front_end, phones, dataset.sample(1000), plan.states), dataset, job.skipped)
    size, rough = plan.size(dataset), dataset.sample(_ROUGH_FRAMES)
    log.info(
        "training on %.1f minutes in %d utterances", dataset.minutes, round(len(dataset.examples) / dataset.copies)
    )
    model = monophones = stages.run(
        "monophones", lambda: schedule.train_monophones(front_end, phones, dataset, plan, job.workers)
    )
    if plan.width:
        tied = size.scaled(0.6, 0.25)
        model = stages.run(
            "tied states", lambda: schedule.train_tied(model, monophones, rough, tied, plan, job.workers)
        )
    lda = size.scaled(0.8, 0.4)
    if encoder := plan.encoder:
        model = stages.run(
            "encoder", lambda: train_on_encoder(model, monophones, encoder, dataset, lda, plan, job.workers)
        )
        dataset = on_front_end(model.front_end, dataset, job.workers)
    elif plan.lda and dataset.frame_count >= _LDA_FRAMES:
        model = stages.run("LDA and MLLT", lambda: schedule.train_lda(model, monophones, rough, lda, plan, job.workers))
    last = "speaker-adaptive training" if plan.speaker_adaptive else "full-size training"
    final = stages.run(last, lambda: _final_stage(model, monophones, dataset, plan, job.workers))
    return with_cmn_prior(final, dataset, job.workers)


def _final_stage(model: Model, monophones: Model, dataset: Dataset, plan: Plan, workers: Workers) -> Model:
    """Tie states and grow the GMMs to full size. With SAT, estimate fMLLR at the start and again midway."""
    size = plan.size(dataset)

    def adapt(model: Model, number: int) -> tuple[Model, Dataset]:
        nonlocal dataset
        if plan.speaker_adaptive and number in (-1, 5):
            dataset = estimate_fmllr(model, dataset, workers)
        return model, dataset

    adapt(model, -1)
    if plan.criterion == "entropy":
        codebooks = schedule.tie_states(model, monophones, dataset, 0, plan, workers)
        codebooks = schedule.grow_mixtures(codebooks, dataset, 24 * len(codebooks.mixtures), 8, workers)
        model = schedule.tie_by_entropy(codebooks, dataset, size.leaves, plan, workers)
    else:
        model = schedule.tie_states(model, monophones, dataset, size.leaves, plan, workers)
    model = schedule.grow_mixtures(model, dataset, size.densities, 11, workers, plan.method, adapt)
    return replace(
        model,
        phones=tuple(replace(phone, frames=round(phone.frames / dataset.copies)) for phone in model.phones),
        mixtures=replace(model.mixtures, counts=model.mixtures.counts / dataset.copies),
        settings=replace(model.settings, speaker_adaptive=plan.speaker_adaptive),
    )
