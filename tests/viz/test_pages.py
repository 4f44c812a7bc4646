import csv
import pickle
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from mne_biosep import DynamicECGFilter, ECGRemover, MainsCanceller, methods, viz
from mne_biosep.api.pipeline import separate_steps
from mne_biosep.simulation import simulate_raw
from mne_biosep.viz.reports.cohort import FileResult, write_index, write_table
from mne_biosep.viz.reports.page import write_page

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
CHANNEL = "=_$\\x{$ <u>左</u> &amp;"
NOTE = "BAD </td><u>cough</u>"
TITLE = 'é #1 100% <u>"a"</u>.csv'


@pytest.fixture(scope="module")
def odd_steps():
    raw = simulate_raw(15, n_emg=1, n_ecg=0).raw.rename_channels({"EMG1": CHANNEL})
    raw.apply_function(lambda x: np.minimum(x, 5e-4), picks="all")
    raw.annotations.append(1, 1, NOTE)
    return separate_steps(raw, [MainsCanceller(), ECGRemover(method=methods.Template(after_s=0.4))])


@pytest.fixture(scope="module")
def result(odd_steps, tmp_path_factory):
    path = tmp_path_factory.mktemp("out") / "é #1 100%.html"
    return write_page(path, odd_steps, title=TITLE, facts={NOTE: TITLE}, notes=[NOTE])


def test_the_browser_notices_faults(browser, tmp_path):
    (tmp_path / "a.html").write_text("<img src='missing.png'><script>console.error(1)</script>")
    console, requests = browser.open(tmp_path / "a.html")
    assert len(console) == 2
    assert requests == [(tmp_path / "missing.png").as_uri()]


def test_a_page_renders_on_its_own_and_text_stays_text(browser, result):
    assert browser.open(Path(result.page)) == ([], [])
    widths = browser.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert widths == [1000] * len(widths)
    assert len(widths) >= 8
    assert browser.evaluate("document.querySelectorAll('u').length") == 0
    assert browser.evaluate("document.title") == TITLE
    cells = browser.evaluate("[...document.querySelectorAll('td')].map(td => td.textContent)")
    assert {CHANNEL, NOTE, "clipped"} <= set(cells)


def test_the_methods_paragraph_has_parameters_and_citations(result):
    paragraph = Path(result.page).read_text("utf-8").split('id="methods"')[1]
    assert "after_s = 0.4" in paragraph
    assert methods.Template._citation in paragraph
    assert paragraph.index("set to 50 Hz") < paragraph.index("“template”")


def test_the_result_is_small_and_has_the_worst_verdict(result):
    assert len(pickle.dumps(result)) < 5000
    assert result.grade == "check"
    assert "clipped" in result.verdict
    assert [row["job"] for row in result.rows] == ["cancel_pli_lms", "remove_ecg_from_emg"]


def test_the_index_is_worst_first_and_its_links_work(browser, result, tmp_path):
    results = [
        replace(result, title="best", grade="good", contamination_db=np.nan),
        replace(result, title="good", grade="good", contamination_db=-20),
        result,
        FileResult.failed("broken", NOTE),
    ]
    write_index(tmp_path / "index.html", results)
    assert browser.open(tmp_path / "index.html") == ([], [])
    names = browser.evaluate(
        "[...document.querySelectorAll('td:first-child')].map(e => e.innerText)"
    )
    assert names == ["broken", TITLE, "good", "best"]
    assert browser.evaluate("document.links[0].getAttribute('href')").startswith("../")
    assert browser.evaluate("document.links[0].href") == Path(result.page).as_uri()


def test_the_table_holds_no_formula(result, tmp_path):
    write_table(tmp_path / "all.csv", [result, FileResult.failed("-1+2", "@cut off")])
    with open(tmp_path / "all.csv", encoding="utf-8-sig", newline="") as file:
        failed, mains, _ = csv.DictReader(file)
    assert (failed["file"], failed["verdict"]) == ("'-1+2", "'@cut off")
    assert (mains["file"], mains["channel"], mains["n_beats"]) == (TITLE, f"'{CHANNEL}", "")
    assert float(mains["contamination_after_db"]) < -20


def test_mne_report(browser, odd_steps, tmp_path):
    report = mne.Report()
    viz.add_to_report(report, odd_steps[0], section=TITLE)
    assert len(report) == 2
    assert not plt.get_fignums()
    report.save(tmp_path / "report.html", open_browser=False)
    assert browser.open(tmp_path / "report.html") == ([], [])
    assert browser.evaluate("document.querySelectorAll('u').length") == 0
    text = browser.evaluate("document.body.textContent")
    assert [part for part in (TITLE, CHANNEL, "Mains interference") if part not in text] == []
    assert browser.evaluate("[...document.images].every(image => image.naturalWidth)")


def test_short_epochs_with_dead_channels_get_a_page(tmp_path):
    raw = simulate_raw(12, n_emg=0, n_ecg=3).raw
    raw[0, :], raw[1, :] = np.nan, 0
    epochs = mne.make_fixed_length_epochs(raw, 0.3, preload=True)
    result = write_page(tmp_path / "a.html", [DynamicECGFilter().separate(epochs)], title="a")
    assert [row["grade"] for row in result.rows[:2]] == ["poor", "poor"]
