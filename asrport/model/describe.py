"""The facts about a model that `asrport info` prints."""

from dataclasses import asdict
from typing import Any

from asrport.model.acoustic import Model, Phone
from asrport.model.scorers import CtcScorer, Scorer

_CONTEXTS = ("monophones", "triphones", "quinphones")


def summary_line(model: Model) -> str:
    """Return the model's numbers of phones, states, densities and words, as one line of text."""
    mixtures = model.mixtures
    return (
        f"{len(model.phones)} phones as {_CONTEXTS[model.trees.width]}, {len(mixtures)} states, "
        f"{len(mixtures.weights)} {'Laplacians' if mixtures.laplacian else 'Gaussians'}, {len(model.lexicon)} words"
    )


def describe(model: Model) -> dict[str, Any]:
    """Return the model's sizes, front end, settings and history as plain data, fit for JSON."""
    front_end, projection, mixtures = model.front_end, model.projection, model.mixtures
    return {
        "features": front_end.kind,
        "encoder": asdict(front_end.encoding.source) if front_end.encoding else None,
        "speller": isinstance(model.scorers.get("own"), CtcScorer),
        "heads": {kind: len(head.units.symbols) for kind, head in model.heads.items()},
        "scorers": {task: _scorer_name(scorer) for task, scorer in model.scorers.items()},
        "sample_rate": front_end.sample_rate,
        "frame_step": front_end.frame_step,
        "projected_frames": projection.before + 1 + projection.after if projection else None,
        "dimension": mixtures.dimension,
        "context": _CONTEXTS[model.trees.width],
        "phones": len(model.phones),
        "borrowed_phones": sum(bool(phone.source) for phone in model.phones),
        "languages": sorted({phone.language for phone in model.phones} - {""}),
        "states": len(mixtures),
        "density": "Laplacian" if mixtures.laplacian else "Gaussian",
        "densities": len(mixtures.weights),
        "seconds_of_speech": round(sum(phone.frames for phone in model.phones) * front_end.frame_step, 2),
        "words": len(model.lexicon),
        "reveals": _revelations(model),
        "settings": asdict(model.settings),
        "config": front_end.to_config(),
        "history": list(model.history),
    }


def _revelations(model: Model) -> list[str]:
    """Return what somebody who is given the model can learn of the texts that it was made from."""
    held_out = len({result.id for head in model.heads.values() for result in head.held_out})
    facts = [
        (len(model.lexicon), "every word of its lexicon, names included (dict)"),
        (model.letter_ngram, "passages of its transcripts and texts, ten words or more in a row (letters.arpa)"),
        (model.word_ngram, "the runs of up to three words in them (words.arpa)"),
        (held_out, f"{held_out} whole transcripts with their ids (speller.toml)"),
    ]
    return [fact for is_there, fact in facts if is_there]


def _scorer_name(scorer: Scorer) -> str:
    return f"{'' if isinstance(scorer, CtcScorer) else 'GMMs, rescored by '}the CTC head on {scorer.head}"


def describe_phone(model: Model, phone: Phone) -> dict[str, Any]:
    """Return one phone's facts as plain data. `states` counts its tied states over all contexts."""
    states = model.states_of(phone)
    return {
        "phone": phone.name,
        "ipa": phone.ipa,
        "states": len(states),
        "densities": int(model.mixtures.sizes[states].sum()),
        "seconds": round(phone.frames * model.front_end.frame_step, 2),
        "language": phone.language,
        "source": phone.source,
    }
