"""What the defaults must reach on the eight real ERP pairs."""

import numpy as np
from sklearn.metrics import roc_auc_score

import bci_rt
from tests.synthetic import scores, spelled, target_flags
from tools.real_data import ODDBALLS, SPELLERS, erp_pair

TEXTS = {"guger-4": "LUKAS", "guger-8": "WATER", "guger-10": "WATER", "bci2000": "6MK?"}


def test_the_mean_auc_is_reached_and_good_spellers_get_every_letter(data):
    aucs = []
    for name in SPELLERS + ODDBALLS:
        paradigm, training, tests = erp_pair(name)
        model = bci_rt.train(paradigm, training)
        values = np.concatenate([scores(bci_rt.decode(model, each)) for each in tests])
        aucs.append(roc_auc_score([flag for each in tests for flag in target_flags(each)], values))
        for rule in ("cdr", "mdr") if name in TEXTS else ():
            settings = {"decision": {"rule": rule, "repetitions": 15}}
            assert spelled(bci_rt.decode(model, tests[0], settings)) == TEXTS[name]
    assert np.mean(aucs) >= 0.865
