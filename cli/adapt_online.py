"""`asrport adapt-online`."""

from typing import Literal

import click

from .online_options import OnlineOptions, online_options


@click.command()
@click.option(
    "--rule",
    type=click.Choice(["map", "bayesian", "constant"]),
    default="map",
    show_default=True,
    help="MAP about a transformed seed; or move each frame's nearest mean, at a Bayesian or a constant rate.",
)
@online_options
def command(online: OnlineOptions, rule: Literal["map", "bayesian", "constant"]) -> None:
    """Recognise each utterance, print its id, words and confidence, and then learn from it.

    With - as CORPUS, utterances come from standard input: a path on each line, perhaps followed by a tab and its words
    and by a tab and its speaker; or raw samples with --pcm.

    With no task named, it uses the model's own language model. If there is none, or the transcripts or that model are
    of single words, an utterance is one word of the lexicon.

    \b
    Examples:
      asrport adapt-online model recordings --unsupervised -o better
      arecord -f S16_LE -r 16000 -t raw | asrport adapt-online model - --pcm 16000 -o model
    """
    from asrport.online.learner import LearningMethod

    online.run(LearningMethod(rule))
