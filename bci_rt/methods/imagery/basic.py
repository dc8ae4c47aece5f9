"""Each channel's log power, then LDA: `basic` in Binias's paper, and `asf` behind the ASF."""

import numpy as np

from bci_rt.config.imagery import ImagerySettings
from bci_rt.methods.imagery.classifier import LIGHT_RIDGE, Classifier, fit_classifier
from bci_rt.methods.imagery.spatial import feature_space
from bci_rt.methods.imagery.trials import Trials
from bci_rt.methods.imagery.windows import labelled_windows


def fit_basic(trials: Trials, settings: ImagerySettings) -> Classifier:
    """No spatial filter, and no selection of features."""
    space = feature_space(trials, settings, lambda covariances: np.eye(covariances.shape[1]))
    return fit_classifier(space, labelled_windows(space, trials, settings.window_s), LIGHT_RIDGE)
