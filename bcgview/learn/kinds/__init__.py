"""The models that can be trained. To add one, write its `ModelKind` and its plugin, and list it here."""

from collections import ChainMap

from bcgview.learn.kinds.auto import Auto
from bcgview.learn.kinds.base import ModelKind
from bcgview.learn.kinds.bilstm import Bilstm, BilstmIntervals
from bcgview.learn.kinds.cnn_rf import CnnRf
from bcgview.learn.kinds.window import Window

KINDS: dict[str, ModelKind] = {kind.name: kind for kind in (Bilstm(), Window(), CnnRf(), Auto())}
TRAINED = ChainMap[str, ModelKind](KINDS, {kind.name: kind for kind in (BilstmIntervals(),)})
"""Also those that learn another target from the training set of one of KINDS."""
