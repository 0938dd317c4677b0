"""The chain that adapts a borrowed model to a language's speech."""

from dataclasses import replace

from asrport.adaptation import map as map_adaptation
from asrport.adaptation.map import Priors
from asrport.adaptation.mllr import mean_transforms, moved
from asrport.adaptation.recognition import adapted
from asrport.adaptation.regression import regression_tree
from asrport.model.acoustic import Model
from asrport.parallel import Workers
from asrport.porting.specialisation import specialise
from asrport.search.examples import Material
from asrport.training.accumulation import accumulate, model_statistics
from asrport.training.ladder import Plan


def adapt_to_language(model: Model, material: Material, workers: Workers, new_leaves: int | None = None) -> Model:
    """Speaker transforms, MLLR, MAP, new leaves, and MAP again."""
    material = adapted(model, material, workers)
    tree = regression_tree(model, 16)
    prior = model
    for _ in range(2):
        statistics = accumulate(model_statistics, model, material, workers)
        transforms = mean_transforms(prior.mixtures, statistics.densities, tree, 1000 * material.copies)
        model = replace(prior, mixtures=moved(prior.mixtures, transforms, tree))
    prior = model = specialise(model, material, Plan(leaves=new_leaves), workers)
    for _ in range(4):
        model = map_adaptation.adapt(
            prior, accumulate(model_statistics, model, material, workers), Priors(), material.copies
        )
    return model.noted(f"adapted to {material.minutes:.1f} minutes")
