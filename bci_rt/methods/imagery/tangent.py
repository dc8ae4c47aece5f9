"""The tangent space of band covariances at their mean, then strongly regularised LDA."""

from bci_rt.arrays import Floats
from bci_rt.config.imagery import ImagerySettings
from bci_rt.methods.imagery.classifier import Classifier, fit_classifier
from bci_rt.methods.imagery.spatial import feature_space, whitening
from bci_rt.methods.imagery.trials import Trials
from bci_rt.methods.imagery.windows import labelled_windows

_RIDGE = 5.0


def fit_tangent(trials: Trials, settings: ImagerySettings) -> Classifier:
    """Reduce each band to its strongest components, so that the cost hardly grows with channels."""

    def filters_for(covariances: Floats) -> Floats:
        return whitening(covariances.mean(axis=0))[:, : settings.components]

    space = feature_space(trials, settings, filters_for, is_tangent=True)
    return fit_classifier(space, labelled_windows(space, trials, settings.window_s), _RIDGE)
