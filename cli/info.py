"""`asrport info`."""

import json
from pathlib import Path
from typing import Any

import click

from asrport.evaluation.tables import Table, format_table, printable
from asrport.formats.output import write_text

from .options import PATH, common


@click.command("info")
@click.argument("model_path", metavar="MODEL", type=PATH)
@click.option("--phones", is_flag=True, help="Also list each phone: its IPA, states, speech and source.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@common
def command(model_path: Path, phones: bool, as_json: bool) -> None:
    """Check a model and describe it: its features, size, settings and history.

    \b
    Example:
      asrport info model --phones
    """
    from asrport.model.describe import describe, describe_phone
    from asrport.model.folder import load_model

    model = load_model(model_path)
    facts = describe(model)
    rows = [describe_phone(model, phone) for phone in model.phones] if phones else []
    if as_json:
        text = json.dumps(facts | {"phone_table": rows} if phones else facts, ensure_ascii=False, indent=2) + "\n"
    else:
        text = _summary(facts) + (_phone_table(rows) if phones else "")
    write_text(None, text)


def _summary(facts: dict[str, Any]) -> str:
    rate = f"{facts['sample_rate']} Hz" if facts["sample_rate"] else "each file's own rate"
    window = f", projected from a window of {facts['projected_frames']}" if facts["projected_frames"] else ""
    borrowed = f", {facts['borrowed_phones']} borrowed" if facts["borrowed_phones"] else ""
    lines = [
        ("features", f"{facts['features']} at {rate}, every {facts['frame_step'] * 1000:g} ms"),
        ("encoder", "{name}, {layers} layers".format(**facts["encoder"]) if facts["encoder"] else ""),
        ("frames", f"{facts['dimension']} values{window}"),
        ("phones", f"{facts['phones']} as {facts['context']}{borrowed}"),
        ("languages", " ".join(facts["languages"])),
        ("states", f"{facts['states']}, with {facts['densities']} {facts['density']}s"),
        ("speech", f"{facts['seconds_of_speech'] / 60:.1f} minutes" if facts["seconds_of_speech"] else ""),
        *(("" if i else "scorers", f"{task}: {name}") for i, (task, name) in enumerate(facts["scorers"].items())),
        ("words", str(facts["words"])),
        *(("" if i else "reveals", fact) for i, fact in enumerate(facts["reveals"])),
        ("", "so share it only with those who may read the texts" * bool(facts["reveals"])),
        *(("" if i else "settings", f"{key} = {value}") for i, (key, value) in enumerate(facts["settings"].items())),
        *(("" if i else "history", step) for i, step in enumerate(facts["history"])),
    ]
    return "".join(f"{label:11}{printable(value)}\n" for label, value in lines if value)


def _phone_table(rows: list[dict[str, Any]]) -> str:
    columns = [column for column in rows[0] if any(row[column] for row in rows)]
    return "\n" + format_table(Table("", columns, [[row[column] for column in columns] for row in rows]))
