"""The workers and the record of skipped utterances that every step of a run shares."""

from dataclasses import dataclass, field

from asrport.errors import Skipped
from asrport.workers.threads import Workers


@dataclass(frozen=True)
class Job:
    """One run over a corpus: who does the work, and the utterances that it has had to leave out."""

    workers: Workers = field(default_factory=Workers)
    skipped: Skipped = field(default_factory=Skipped)
