"""Ways of swimming, one in each module. A new one needs only to be listed here."""

from rtgui.processing.inference.estimators.calibrated.strategies.flick import FLICK
from rtgui.processing.inference.estimators.calibrated.strategies.gradual import GRADUAL
from rtgui.processing.inference.estimators.calibrated.strategies.paper import PAPER
from rtgui.processing.inference.estimators.calibrated.strategies.reverse import REVERSE

STRATEGIES = (PAPER, GRADUAL, REVERSE, FLICK)
