"""The settings that belong to one panel each. A setting's name starts with its panel's name.

Programs and links that leave a setting out rely on its default, so a default never changes. To open the
served app on another view, add a version to `LINK_DEFAULTS`.
"""

from typing import Any

from .discrepancy_settings import DiscrepancySettings
from .lattice_settings import LatticeSettings
from .steps_settings import StepsSettings
from .study_settings import StudySettings
from .variables_settings import VariablesSettings

#: For each version of the links, what it assumes in place of the defaults below. The latest comes last.
LINK_DEFAULTS: dict[str, dict[str, Any]] = {
    "1": {},
    "2": {
        "error_against": "d",
        "error_max_N": 100_000,
        "error_budget": 0.05,
        "paper_test": "3",
        "quality_extend": True,
    },
}
LINK_DEFAULTS["3"] = {
    **LINK_DEFAULTS["2"],
    "steps_view": "plan",
    "steps_grid": "even",
    "steps_formula": "1/(1 + sum(x[i]))",
}
#: The served app opens on the views of the latest version.
SERVED_DEFAULTS = list(LINK_DEFAULTS.values())[-1]


class PanelSettings(DiscrepancySettings, LatticeSettings, StudySettings, StepsSettings, VariablesSettings):
    """The settings of all panels."""
