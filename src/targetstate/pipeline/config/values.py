from targetstate.pipeline.config.ensembles import parameter as parameter  # MOVED  # noqa
from targetstate.wording import suggestion as suggestion  # MOVED  # noqa
