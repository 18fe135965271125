"""The fixture ``qnlsym_baseline``, run as a user runs it."""

import pytest

# pytester unloads what an inner run imports first, and NumPy cannot be loaded twice.
import qnlsym.report.diff

SOURCE = qnlsym.load_scheme("local").text


@pytest.fixture
def project(pytester):
    pytester.makepyfile(**{"suite/test_mine": "def test_scheme(qnlsym_baseline):\n    qnlsym_baseline('mine.toml')"})
    scheme = pytester.path / "suite/mine.toml"
    scheme.write_text(SOURCE)
    return scheme, pytester.path / "suite/baselines/mine.snapshot"


def fails(result, *lines):
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(lines)


def test_a_missing_baseline_fails_until_the_flag_writes_it(pytester, project):
    _, baseline = project
    fails(pytester.runpytest(), "*mine.snapshot: there is no baseline. Run pytest --qnlsym-update*")
    assert not baseline.exists()
    pytester.runpytest("--qnlsym-update").assert_outcomes(passed=1)
    assert baseline.read_text() == qnlsym.snapshot("local").text


def test_a_rewrite_passes_and_a_change_fails_until_it_is_accepted(pytester, project):
    scheme, baseline = project
    before = qnlsym.snapshot(scheme, baseline).text
    scheme.write_text(SOURCE.replace("2*u[i]", "u[i] - u[i]"))
    pytester.runpytest().assert_outcomes(passed=1)
    scheme.write_text(SOURCE.replace("2*u[i]", "3*u[i]"))
    fails(pytester.runpytest(), "*the operators differ*", "*lost*constants*", "If the change is meant*--qnlsym-update*")
    assert baseline.read_text() == before
    pytester.runpytest("--qnlsym-update").assert_outcomes(passed=1)
    pytester.runpytest().assert_outcomes(passed=1)


def test_a_damaged_baseline_fails_with_its_message(pytester, project):
    scheme, baseline = project
    baseline.write_text(qnlsym.snapshot(scheme, baseline).text[:-80])
    fails(pytester.runpytest(), "*mine.snapshot: the baseline is damaged*", "pytest --qnlsym-update writes*")


def test_an_undecided_comparison_fails(pytester, project, monkeypatch):
    qnlsym.snapshot(*project)
    finding = qnlsym.Finding(qnlsym.Verdict.UNDECIDED, reason="a sum has no closed form")
    monkeypatch.setattr("qnlsym.regression.sameness.compare", lambda old, new, r: finding)
    fails(pytester.runpytest(), "*undecided.")


def test_two_schemes_never_share_a_baseline(pytester, project):
    scheme, baseline = project
    (scheme.parent / "v2").mkdir()
    (scheme.parent / "v2/mine.toml").write_text(qnlsym.load_scheme("splice").text)
    (scheme.parent / "test_v2.py").write_text(
        "def test_clash(qnlsym_baseline):\n    qnlsym_baseline('v2/mine.toml')\n"
        "def test_apart(qnlsym_baseline):\n    qnlsym_baseline('v2/mine.toml', path='v2/base')\n"
    )
    result = pytester.runpytest("--qnlsym-update")
    result.assert_outcomes(passed=2, failed=1)
    result.stdout.fnmatch_lines(["*mine.snapshot: this run wrote it for another scheme*path=*"])
    assert baseline.read_text() == qnlsym.snapshot("local").text
    assert (scheme.parent / "v2/base").read_text() == qnlsym.snapshot("splice").text


def test_nor_do_two_schemes_in_two_processes(pytester):
    pytest.importorskip("xdist")
    pytester.makepyfile(
        "def test_mine(qnlsym_baseline, worker_id):\n"
        "    qnlsym_baseline({'gw0': 'local', 'gw1': 'splice'}[worker_id], path='base')"
    )
    result = pytester.runpytest_subprocess("--qnlsym-update", "--dist=each", "--tx=2*popen")
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(["*base: this run wrote it for another scheme*"])
