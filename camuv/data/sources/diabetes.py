"""The real table that scikit-learn ships."""

from camuv.data.truth import Dataset


def load_diabetes() -> Dataset:
    """Ten measurements of 442 patients in their own units, and the disease's course a year on.

    The data are from Efron, Hastie, Johnstone and Tibshirani (2004). No true graph is known.
    """
    from sklearn import datasets

    return Dataset(datasets.load_diabetes(as_frame=True, scaled=False).frame)
