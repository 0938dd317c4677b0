"""Downloads, from a mock of the hub."""

import json
import shutil
from dataclasses import replace
from email.utils import formatdate
from types import SimpleNamespace

import pytest
from huggingface_hub import constants
from mock_hub import MAIN, NAME, MockHub
from safetensors.numpy import save_file
from tiny_encoder import tiny_encoder, tiny_tensors

from asrport.errors import InputError
from asrport.frontend.encoder import hub_client, loading
from asrport.frontend.encoder.loading import find_encoder, load_encoder

OTHER = "b" * 40


@pytest.fixture
def folder(tmp_path):
    return tiny_encoder(tmp_path / "tiny", "wav2vec2")


@pytest.fixture
def source(folder):
    """As a model that was made on another computer names it."""
    return replace(find_encoder(str(folder)), name=NAME, revision=MAIN)


@pytest.fixture(autouse=True)
def hub(folder, tmp_path, monkeypatch, caplog):
    caplog.set_level("INFO", "asrport")
    hub = MockHub()
    hub.publish(folder)
    settings = {
        "ENDPOINT": hub.url,
        "HUGGINGFACE_CO_URL_TEMPLATE": hub.url + "/{repo_id}/resolve/{revision}/{filename}",
        "HF_HUB_CACHE": str(tmp_path / "hub"),
        "HF_HUB_OFFLINE": False,
        "HF_HUB_DISABLE_IMPLICIT_TOKEN": True,
        "HF_HUB_DISABLE_TELEMETRY": True,
    }
    for name, value in settings.items():
        monkeypatch.setattr(constants, name, value)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield hub
    hub.stop()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    monkeypatch.setattr(hub_client, "time", SimpleNamespace(sleep=(pauses := []).append, time=lambda: 1e9))
    return pauses


@pytest.fixture
def known(folder, monkeypatch):
    checksums = [find_encoder(str(folder), layers).checksum for layers in (1, 2)]
    monkeypatch.setitem(loading._KNOWN_CHECKSUMS, NAME, checksums)


def header_size(folder):
    return 8 + int.from_bytes((folder / "model.safetensors").read_bytes()[:8], "little")


def test_only_the_layers_in_use_are_fetched_and_only_once(hub, folder, source, known, caplog):
    tensors = tiny_tensors("wav2vec2")
    assert find_encoder(NAME) == source
    assert hub.sent == header_size(folder) + sum(tensors[name].nbytes for name in tensors if "r.layers.1." not in name)
    assert f"downloading {NAME} up to layer 1: 0 MB" in caplog.text
    assert find_encoder(NAME, 2).checksum == find_encoder(str(folder), 2).checksum
    assert hub.sent == header_size(folder) + (folder / "model.safetensors").stat().st_size
    hub.stop()
    assert find_encoder(NAME) == source
    assert load_encoder(source).width == 32


def test_shards(hub, folder, source):
    (folder / "model.safetensors").unlink()
    tensors = tiny_tensors("wav2vec2")
    files = {name: f"model-{n % 2}.safetensors" for n, name in enumerate(tensors)}
    for file in set(files.values()):
        save_file({name: tensors[name] for name in tensors if files[name] == file}, folder / file)
    (folder / "model.safetensors.index.json").write_text(json.dumps({"weight_map": files}))
    hub.publish(folder)
    assert find_encoder(NAME) == source


def test_a_broken_download_goes_on_from_where_it_was(hub, source, known, caplog):
    hub.allowance = 50_000
    with pytest.raises(InputError, match=r"the download broke off .*; run this again"):
        find_encoder(NAME)
    hub.allowance, hub.sent = 1 << 40, 0
    assert find_encoder(NAME) == source
    assert hub.sent < 40_000
    assert "the rest of" in caplog.text


def test_dropped_connections_are_taken_up(hub, source):
    hub.longest_answer = 1500
    assert find_encoder(NAME) == source


def test_a_damaged_copy(hub, source, cache):
    find_encoder(NAME)
    (piece,) = cache.glob("downloads/*/*/feature_projection.projection.weight.safetensors")
    piece.write_bytes(piece.read_bytes()[:-4])
    assert find_encoder(NAME) == source
    piece.write_bytes(piece.read_bytes()[:-4] + bytes(4))
    assert find_encoder(NAME) == source
    piece.write_bytes(piece.read_bytes()[:-4] + bytes(4))
    assert load_encoder(source).width == 32


def test_damage_on_the_way_is_caught_before_the_weights_are_used(hub, source, caplog):
    hub.flips = 1000
    for _ in range(2):
        with pytest.raises(InputError, match="arrived damaged twice"):
            find_encoder(NAME)
    hub.flips = 1
    assert (find_encoder(NAME), hub.flips) == (source, 0)


def test_retries_pause_for_as_long_as_the_hub_asks(hub, source, pauses):
    hub.refusals = [(429, {"Retry-After": 7}), (503, {}), (429, {"RateLimit": '"resolvers";r=0;t=55'}), None]
    hub.refusals += [(502, {}), (429, {"Retry-After": formatdate(1e9 + 30, usegmt=True)})]
    assert (find_encoder(NAME), pauses) == (source, [7, 2, 56, 1, 30])


@pytest.mark.parametrize(("headers", "expected"), [({}, [1, 2, 4, 8, 8]), ({"Retry-After": 86_400}, [])])
def test_a_limit_that_lasts_is_named(hub, pauses, headers, expected):
    hub.refusals = [(429, headers)] * 10
    with pytest.raises(InputError, match="the hub limits your requests"):
        find_encoder(NAME)
    assert pauses == expected


@pytest.mark.parametrize(("token", "is_private"), [("hf_stale", False), ("hf_good", True)])
def test_a_token_is_used_unless_it_is_stale(hub, source, token, is_private, monkeypatch, caplog):
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", False)
    monkeypatch.setenv("HF_TOKEN", token)
    hub.is_private = is_private
    assert find_encoder(NAME) == source
    assert caplog.text.count("refused your token") == (token == "hf_stale")


def test_the_variable_serves_beside_a_name_or_the_clash_is_named(hub, folder, source, tmp_path, monkeypatch, caplog):
    hub.refusals = [(503, {})] * 10
    monkeypatch.setenv("ASRPORT_ENCODER", str(folder))
    with pytest.raises(InputError, match=r"ASRPORT_ENCODER is not known to hold this encoder.*give --encoder"):
        find_encoder(NAME)
    monkeypatch.setitem(loading._KNOWN_CHECKSUMS, NAME, [source.checksum])
    assert find_encoder(NAME) == replace(source, revision="")
    assert "is not used" not in caplog.text
    find_encoder(str(tiny_encoder(tmp_path / "other", "wav2vec2", seed=1)))
    assert "ASRPORT_ENCODER is not used" in caplog.text


def test_the_pinned_revision_is_taken_after_main_has_moved(hub, source, tmp_path):
    hub.publish(tiny_encoder(tmp_path / "newer", "wav2vec2", seed=1), OTHER)
    assert find_encoder(NAME).revision == OTHER
    assert load_encoder(source).width == 32


def test_main_stands_in_for_a_lost_revision_if_the_checksum_agrees(source):
    with pytest.raises(InputError, match="is not the encoder that the model was made with"):
        load_encoder(replace(source, revision=OTHER, checksum="0" * 64))
    assert load_encoder(replace(source, revision=OTHER)).width == 32


def test_without_a_network_a_folder_stands_in(hub, folder, source, tmp_path, monkeypatch):
    hub.stop()
    with pytest.raises(InputError, match=r"hub cannot be reached .*ASRPORT_ENCODER"):
        load_encoder(source)
    monkeypatch.setenv("ASRPORT_ENCODER", str(tiny_encoder(tmp_path / "other", "wav2vec2", seed=1)))
    with pytest.raises(InputError, match=f"to a copy of {NAME}, or unset it"):
        load_encoder(source)
    monkeypatch.setenv("ASRPORT_ENCODER", str(folder))
    assert load_encoder(source).width == 32


def test_the_copy_of_the_hubs_own_client_is_used(hub, folder, source, tmp_path):
    hub.stop()
    repository = tmp_path / "hub/models--someone--tiny"
    shutil.copytree(folder, repository / "snapshots" / MAIN)
    (repository / "refs").mkdir()
    (repository / "refs/main").write_text(MAIN)
    assert find_encoder(NAME) == source


def test_a_pickle_is_left_for_the_hubs_own_conversion(hub, folder, source):
    hub.commits[MAIN]["pytorch_model.bin"] = hub.commits[MAIN].pop("model.safetensors")
    hub.publish(folder, OTHER, "refs/pr/3")
    hub.pull_requests[3] = "a-stranger"
    with pytest.raises(InputError, match=r"a pickle is never loaded.*save_pretrained"):
        find_encoder(NAME)
    hub.pull_requests[3] = "SFconvertbot"
    assert find_encoder(NAME) == replace(source, revision=OTHER)


def test_what_cannot_work_is_refused_before_the_weights(hub):
    with pytest.raises(InputError, match="check the spelling"):
        find_encoder("someone/else")
    hub.sends_ranges = False
    with pytest.raises(InputError, match=f"fetch it whole with `hf download {NAME}"):
        find_encoder(NAME)
    hub.commits[MAIN]["config.json"] = b'{"model_type": "gpt2"}'
    with pytest.raises(InputError, match="unknown architecture 'gpt2'"):
        find_encoder(NAME)
    assert hub.sent == 0
