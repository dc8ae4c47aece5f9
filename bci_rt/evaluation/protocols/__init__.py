"""How each paradigm is evaluated."""

from bci_rt.evaluation.protocols.imagery import IMAGERY
from bci_rt.evaluation.protocols.oddball import ODDBALL
from bci_rt.evaluation.protocols.speller import SPELLER

PROTOCOLS = {protocol.paradigm: protocol for protocol in (SPELLER, ODDBALL, IMAGERY)}
