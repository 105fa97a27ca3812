"""Data sets on the LIBSVM site (Chang and Lin), which credits the source of each."""

from typing import NamedTuple

SITE = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/"


class Entry(NamedTuple):
    path: str  # below the site's address
    n_samples: int
    n_features: int  # a file's largest index may be lower
    nnz: int  # approximate: for planning, never checked
    task: str = "binary"


CATALOGUE = {
    "a9a": Entry("binary/a9a", 32_561, 123, 450_000),
    "w8a": Entry("binary/w8a", 49_749, 300, 580_000),
    "rcv1": Entry("binary/rcv1_train.binary.bz2", 20_242, 47_236, 1_500_000),
    "real-sim": Entry("binary/real-sim.bz2", 72_309, 20_958, 3_700_000),
    "news20": Entry("binary/news20.binary.bz2", 19_996, 1_355_191, 9_100_000),
    "E2006": Entry("regression/E2006.train.bz2", 16_087, 150_360, 20_000_000, "regression"),
    "url": Entry("binary/url_combined.bz2", 2_396_130, 3_231_961, 280_000_000),
    "kdda": Entry("binary/kdda.bz2", 8_407_752, 20_216_830, 300_000_000),
    "webspam": Entry(
        "binary/webspam_wc_normalized_trigram.svm.xz", 350_000, 16_609_143, 1_300_000_000
    ),
}


def look_up(name: str) -> Entry:
    if name not in CATALOGUE:
        raise ValueError(f"unknown data set {name!r}; the catalogue has {', '.join(CATALOGUE)}")
    return CATALOGUE[name]
