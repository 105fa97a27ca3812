"""scikit-learn's scorers, told which classes there are, and which of two is the positive one."""

from copy import copy
from inspect import signature
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.metrics import get_scorer
from sklearn.utils.metadata_routing import get_routing_for_object


def scorer_for(scoring: Any, classes: np.ndarray) -> Any:
    """A scorer whose positive class of two is `classes[1]`, unless it names its own.

    Left alone, a metric takes the label 1 as positive, and guesses the classes from a test fold.
    """
    scorer = get_scorer(scoring)
    # scikit-learn has no public way to read or extend what `make_scorer` was given.
    given = getattr(scorer, "__dict__", {})
    if not given.keys() >= {"_score_func", "_kwargs", "_response_method"}:
        return scorer
    accepted = signature(given["_score_func"]).parameters
    told = {}
    of_labels = given["_response_method"] == "predict"
    averaged = of_labels and given["_kwargs"].get("average", "binary") != "binary"
    if "pos_label" in accepted and not averaged and len(classes) == 2:
        told["pos_label"] = classes.tolist()[1]
    if "labels" in accepted and not of_labels:
        told["labels"] = classes
    scorer = copy(scorer)
    vars(scorer)["_kwargs"] = told | given["_kwargs"]
    return scorer


def wants_weights(scoring: Any) -> bool:
    """With metadata routing, a scorer object gets the sample weights only if it asks for them."""
    if isinstance(scoring, str | None) or not get_config()["enable_metadata_routing"]:
        return True
    return bool(get_routing_for_object(scoring).consumes("score", ["sample_weight"]))
