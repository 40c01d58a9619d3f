"""Our data sets under their names in TFDS, without importing TFDS until someone else does."""

import pkgutil
from types import ModuleType

import wrapt

_BUILDERS = {
    "mixtures": "data_builders.mixtures:Mixtures",
    "ica_pairs": "data_builders.ica_pairs:IcaPairs",
}


class _Provider:
    """TFDS's `DatasetBuilderProvider`."""

    def has_dataset(self, name: str) -> bool:
        return name in _BUILDERS

    def get_builder_cls(self, name: str) -> type:
        return pkgutil.resolve_name(_BUILDERS[name])


@wrapt.when_imported("tensorflow_datasets.core.registered")
def _register(registered: ModuleType) -> None:
    registered.add_dataset_builder_provider(_Provider(), index=0)
