"""Seed models with Laplacian densities, and with multilingual phones clustered from those of single languages.

After Bub, Köhler and Imperl, "In-Service Adaptation of Multilingual Hidden-Markov-Models".
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asrport.adaptation.fmllr import with_fmllr
from asrport.arrays import Doubles, Longs
from asrport.dataset.examples import Dataset
from asrport.errors import log
from asrport.model.acoustic import Model, Phone
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.training.accumulation import Aligned, accumulate, model_statistics
from asrport.training.flat_start import untied_monophones
from asrport.training.schedule import train_pass
from asrport.training.statistics import Moments
from asrport.training.update import Smoothing, reestimate
from asrport.workers.threads import Workers

CLUSTER_SHARE = 72 / 125
"""Unless told how many clusters to leave, shrink the inventory as much as the paper does."""

_PASSES = 3
_DISTANCE_FRAMES = 400_000
_CHUNK_FRAMES = 2000
_FORBIDDEN = 1e9
_WEIGHT_PRIOR_FRAMES = 10.0
_KEEP_ALL = Smoothing(min_count=0.0)


def with_laplacians(model: Model, dataset: Dataset, workers: Workers) -> Model:
    """Return the model with Laplacian densities that share one scale, trained for a few passes."""
    dataset, old = with_fmllr(model, dataset, workers), model.mixtures
    scale = np.sqrt(np.average(old.variances, axis=0, weights=old.counts + 1e-6) / 2)
    scales = np.tile(scale, (len(old.weights), 1))
    model = replace(model, mixtures=Mixtures.of(old.sizes, old.weights, old.means, scales, old.counts, laplacian=True))
    for _ in range(_PASSES):
        model = train_pass(model, dataset, workers)
    return _with_real_counts(model, dataset).noted(f"Laplacian densities: {len(model.mixtures.weights)}")


def cluster_phones(model: Model, dataset: Dataset, clusters: int | None, workers: Workers) -> Model:
    """Cluster the monophones of separate languages bottom-up, never joining two of one language.

    A cluster's densities are its members' together, tied, and each member has weights of its own. Each IPA symbol also
    gets a phone without a language, with the average of its cluster's weights. A new language borrows these.
    """
    dataset, model = with_fmllr(model, dataset, workers), untied_monophones(model)
    spoken = [index for index, phone in enumerate(model.phones) if phone.language]
    fits = accumulate(_cross_log_likelihoods, model, dataset.sample(_DISTANCE_FRAMES), workers)
    languages = np.array([model.phones[index].language for index in spoken])
    wanted = clusters or round(CLUSTER_SHARE * len(spoken))
    cluster_of = link_phones(log_likelihood_distances(fits.means[np.ix_(spoken, spoken)]), languages, wanted)
    groups = [[spoken[member] for member in np.flatnonzero(cluster_of == c)] for c in np.unique(cluster_of)]
    log.info("clusters: %s", ", ".join(" ".join(model.phones[i].name for i in ids) for ids in groups if len(ids) > 1))
    model, tied_to = _tied(model, groups)
    for _ in range(_PASSES):
        model = _tied_pass(model, tied_to, dataset, workers)
    model = _with_averages(_with_real_counts(model, dataset), groups)
    return model.noted(f"clustered {len(spoken)} phones into {len(groups)}")


def log_likelihood_distances(log_likelihoods: Doubles) -> Doubles:
    """Return the symmetric distances between phones, floored at zero.

    d(i, j) = (l(i|i) - l(i|j) + l(j|j) - l(j|i)) / 2, where l(i|j) is the mean log-likelihood of phone i's frames under
    phone j's model.
    """
    losses = log_likelihoods.diagonal()[:, None] - log_likelihoods
    return np.asarray(np.maximum((losses + losses.T) / 2, 0))


def link_phones(distances: Doubles, languages: NDArray[np.str_], clusters: int) -> Longs:
    """Return each phone's cluster, by complete linkage.

    Two phones of one language are never joined, so there may be more clusters than were asked for.
    """
    from scipy.cluster.hierarchy import linkage

    cluster_of = np.arange(len(languages))
    if len(languages) > clusters:
        allowed = np.where(languages[:, None] == languages, _FORBIDDEN, distances)
        steps = linkage(allowed[np.triu_indices(len(languages), 1)], "complete")[: len(languages) - clusters]
        for number, step in enumerate(steps[steps[:, 2] < _FORBIDDEN], len(languages)):
            cluster_of[np.isin(cluster_of, step[:2])] = number
    return cluster_of


def _cross_log_likelihoods(aligned: Aligned) -> Moments:
    """Collect the log-likelihoods of each phone's frames in the same state of every phone."""
    model = aligned.model
    depth = max(len(phone.roots) for phone in model.phones)
    states = np.array([[~phone.roots[min(at, len(phone.roots) - 1)] for phone in model.phones] for at in range(depth)])
    owners = np.concatenate([np.repeat(one.phones, np.diff(one.boundaries)) for one in aligned.alignments])
    positions = np.minimum(np.concatenate([one.positions for one in aligned.alignments]), depth - 1)
    chunks = [slice(start, start + _CHUNK_FRAMES) for start in range(0, len(owners), _CHUNK_FRAMES)]
    scores = [np.take_along_axis(model.mixtures.scores(aligned.frames[c]), states[positions[c]], 1) for c in chunks]
    is_real = (np.arange(len(model.phones) + 1) < len(model.phones)).astype(np.float32)  # garbage comes last
    return Moments.of(np.concatenate(scores), Shares.whole(owners).scaled(is_real), len(model.phones))


def _states(model: Model, group: list[int]) -> Longs:
    """Return a cluster's states, with a row for each position in the phone and a column for each member."""
    return ~np.array([model.phones[member].roots for member in group]).T


def _tied(model: Model, groups: list[list[int]]) -> tuple[Model, Longs]:
    """Give each member's states copies of all the members' densities. Also return what each density is a copy of."""
    old = model.mixtures
    sources = [np.array([state]) for state in range(len(old))]
    for group in groups:
        for states in _states(model, group):
            for state in states:
                sources[state] = states
    origin = old.densities_of(np.concatenate(sources))
    owner = np.repeat(np.arange(len(old)), [old.sizes[states].sum() for states in sources])
    return replace(model, mixtures=old.regrouped(origin, owner, old.weights[origin])), origin


def _tied_pass(model: Model, tied_to: Longs, dataset: Dataset, workers: Workers) -> Model:
    """Re-estimate once. Tied copies pool their frames for mean and variance; weights are smoothed to the old ones."""
    statistics = accumulate(model_statistics, model, dataset, workers)
    raw = statistics.densities

    def pooled(values: Doubles) -> Doubles:
        total = np.zeros_like(values)
        np.add.at(total, tied_to, values)
        return total[tied_to]

    shared = Moments(pooled(raw.counts), pooled(raw.sums), pooled(raw.squares))
    new = reestimate(model, replace(statistics, densities=shared), _KEEP_ALL)
    old, tied = model.mixtures, new.mixtures
    weights = raw.counts + _WEIGHT_PRIOR_FRAMES * old.weights
    return replace(new, mixtures=Mixtures.of(old.sizes, weights, tied.means, tied.variances, raw.counts, old.laplacian))


def _with_averages(model: Model, groups: list[list[int]]) -> Model:
    """Add a language-neutral phone for each IPA symbol, averaging the cluster that has most of its frames."""
    old = model.mixtures
    averages: list[Mixtures] = []
    shared: dict[str, tuple[int, Phone]] = {}
    for group in groups:
        members, first = [model.phones[member] for member in group], len(old) + len(averages)
        for states in _states(model, group):
            copies = old.take(states)
            weights, counts = (values.reshape(len(group), -1) for values in (copies.weights, copies.counts))
            averages.append(replace(old.take(states[:1]), weights=weights.mean(axis=0), counts=counts.sum(axis=0)))
        roots = tuple(~state for state in range(first, len(old) + len(averages)))
        transitions = np.mean([member.transitions for member in members], axis=0)
        source, frames = " ".join(member.name for member in members), sum(member.frames for member in members)
        for ipa in {member.ipa for member in members}:
            count = sum(member.frames for member in members if member.ipa == ipa)
            if ipa not in shared or count > shared[ipa][0]:
                shared[ipa] = count, Phone(ipa, ipa, roots, transitions, source=source, frames=frames)
    phones = (*model.phones, *(shared[ipa][1] for ipa in sorted(shared)))
    return replace(model, phones=phones, mixtures=Mixtures.joined([old, *averages]))


def _with_real_counts(model: Model, dataset: Dataset) -> Model:
    """Scale the frame counts down to real speech, after a pass that also saw its perturbed copies."""
    phones = tuple(replace(phone, frames=round(phone.frames / dataset.copies)) for phone in model.phones)
    counts = (model.mixtures.counts / dataset.copies).astype(np.float32)
    return replace(model, phones=phones, mixtures=replace(model.mixtures, counts=counts))
