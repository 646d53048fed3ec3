import pytest

from haulout.runner import Runner, resumable
from sealstats.errors import InputError

SETTINGS = {"scenario": {"survival": {"female": 0.95}}}


def study(folder, stop_at=None, settings=SETTINGS, **flags):
    """Two rounds, the second built on the first. Gives the result, and the tasks that were computed."""
    computed = []

    def square(task):
        if len(computed) == stop_at:
            raise KeyboardInterrupt
        computed.append(task)
        return task * task

    with resumable(folder, "limit", settings, **flags) as (output, journal), Runner(1) as runner:
        first = list(runner.map(square, range(5), journal=journal, part="first"))
        second = list(runner.map(square, first, journal=journal, part="second"))
        output.write("limit.json", str(second))
    return second, computed


def interrupted(folder, **flags):
    with pytest.raises(KeyboardInterrupt):
        study(folder, stop_at=6, **flags)
    return folder / "unfinished.journal"


def test_resuming_repeats_no_finished_work(tmp_path):
    journal = interrupted(tmp_path)
    result, computed = study(tmp_path, resume=True)
    assert result == [0, 1, 16, 81, 256]
    assert computed == [1, 4, 9, 16]
    assert not journal.exists()


def test_a_journal_cut_or_spoilt_at_any_byte_gives_the_unbroken_result(tmp_path):
    journal = interrupted(tmp_path)
    whole = journal.read_bytes()
    for at in range(whole.index(b"\n") + 1, len(whole), 3):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            journal.write_bytes(damaged)
            assert study(tmp_path, resume=True)[0] == [0, 1, 16, 81, 256]


def test_a_changed_study_is_refused_and_the_work_kept(tmp_path):
    journal = interrupted(tmp_path)
    before = journal.read_bytes()
    with pytest.raises(InputError, match="scenario.survival.female was 0.95 and is now 0.9"):
        study(tmp_path, resume=True, settings={"scenario": {"survival": {"female": 0.9}}})
    with pytest.raises(InputError, match="Add --resume"):
        study(tmp_path)
    assert journal.read_bytes() == before
    assert len(study(tmp_path, overwrite=True)[1]) == 10


@pytest.mark.parametrize(
    "header", [b"", b"\x80\x04junk", b"[1]\n", b'{"format": 1, "version": 9, "settings": 0}']
)
def test_a_foreign_journal_is_refused(tmp_path, header):
    (tmp_path / "unfinished.journal").write_bytes(header)
    with pytest.raises(InputError, match="--overwrite"):
        study(tmp_path, resume=True)


def test_a_finished_result_is_replaced_only_on_overwrite(tmp_path):
    study(tmp_path)
    with pytest.raises(InputError, match="exists. Add --overwrite"):
        study(tmp_path)
    with pytest.raises(InputError, match="has changed"):
        study(tmp_path, resume=True, settings={})
    with resumable(tmp_path, "limit", SETTINGS, resume=True) as (_, journal):
        assert journal.finished
    interrupted(tmp_path, overwrite=True, settings={})
    with resumable(tmp_path, "limit", {}, resume=True) as (_, journal):
        assert not journal.finished


def test_a_second_command_cannot_enter_the_folder(tmp_path):
    with resumable(tmp_path, "limit", SETTINGS):
        for flags in ({}, {"resume": True}, {"overwrite": True}):
            with pytest.raises(InputError, match="another command"):
                study(tmp_path, **flags)
