"""What `pdts` does: optional tree pruning, polyphone decision tree specialisation (PDTS), and MAP."""

from dataclasses import replace

from asrport.adaptation.fmllr import with_fmllr
from asrport.adaptation.map import Priors
from asrport.errors import log
from asrport.model.acoustic import Model
from asrport.porting.adapting import Adaptation
from asrport.porting.specialisation import specialise
from asrport.porting.tree_pruning import find_ties
from asrport.training.accumulation import AlignmentMethod
from asrport.training.schedule import Plan


def pdts(adaptation: Adaptation, plan: Plan, method: AlignmentMethod, prune: bool = False) -> Model:
    """Return the model with its trees specialised to the speech, after pruning if asked, and adapted by MAP.

    A speaker-adaptive model's leaves are split on frames after fMLLR, so that no split is spent on a speaker.
    """
    old, workers = adaptation.model, adaptation.job.workers
    dataset = with_fmllr(old, adaptation.dataset, workers)
    if prune:
        pruned = find_ties(old, dataset, workers).applied(old)
        old = pruned.noted(f"pruned from {len(old.mixtures)} leaves to {len(pruned.mixtures)}")
    model, _ = specialise(old, dataset, plan, workers)
    added = len(model.mixtures) - len(old.mixtures)
    if added < (plan.leaves or 0):
        log.warning("only %d of %d new leaves: no other split has frames enough and gains anything", added, plan.leaves)
    model = model.noted(f"PDTS by {plan.criterion}: {added} new leaves, {len(model.mixtures)} in all")
    return replace(adaptation, model=model, dataset=dataset).by_map(Priors(), method)
