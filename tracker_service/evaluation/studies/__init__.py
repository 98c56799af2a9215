"""The studies that `tracker study` runs: one for each paper, and one that compares every filter."""

from tracker_service.evaluation.studies import aco, birth, convolution, cphd, filters, thesis

STUDIES = {
    "cphd-vs-phd": cphd.STUDY,
    "aco-vs-phd": aco.STUDY,
    "uniform-birth": birth.STUDY,
    "convolution-vs-particle": convolution.STUDY,
    "phd-vs-gnn": thesis.STUDY,
    "filters": filters.STUDY,
}
