import os
import sys

import pytest

from asrport.annotations.annotated import Annotated
from asrport.corpus.linked_media import linked_recordings


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
def test_a_link_to_a_name_that_is_not_utf_8_leads_back_to_it(tmp_path, caplog):
    recording, draft = tmp_path / os.fsdecode(b"ni\xf1o.wav"), tmp_path / "draft.eaf"
    recording.touch()
    draft.write_text(Annotated(recording, 1.0, [], None, ()).format("eaf", draft), "utf-8")
    assert 'RELATIVE_MEDIA_URL="./ni%F1o.wav"' in draft.read_text("utf-8")
    assert linked_recordings(draft, {}) == [recording]
    assert "niño.wav has a name that is not plain UTF-8" in caplog.text
