"""No external potential."""

from socqmc.model.externals import ExternalKind

KIND = ExternalKind("none", {}, lambda sides: None)
