"""The works that a methods paragraph can cite, and which laws and scenarios come from them."""

import re

from jaxlarva.scenario.definition import Scenario

REFERENCES = {
    "Bradbury et al. 2018": "Bradbury, J., Frostig, R., Hawkins, P., et al. 2018. JAX: composable "
    "transformations of Python+NumPy programs. Software.",
    "Campolongo et al. 2007": "Campolongo, F., Cariboni, J., and Saltelli, A. 2007. An effective "
    "screening design for sensitivity analysis of large models. Environ. Model. Softw. 22: "
    "1509-1518.",
    "Cowan et al. 1996": "Cowan, J.H., Jr, Houde, E.D., and Rose, K.A. 1996. Size-dependent "
    "vulnerability of marine fish larvae to predation: an individual-based numerical experiment. "
    "ICES J. Mar. Sci. 53: 23-37.",
    "Fulford et al. 2006": "Fulford, R.S., Rice, J.A., Miller, T.J., and Binkowski, F.P. 2006. "
    "Elucidating patterns of size-dependent predation on larval yellow perch (Perca flavescens) in "
    "Lake Michigan: an experimental and modeling approach. Can. J. Fish. Aquat. Sci. 63.",
    "Hurst et al. 2010": "Hurst, T.P., Laurel, B.J., and Ciannelli, L. 2010. Ontogenetic patterns "
    "and temperature-dependent growth rates in early life stages of Pacific cod (Gadus "
    "macrocephalus). Fish. Bull. 108: 382-392.",
    "Letcher et al. 1996": "Letcher, B.H., Rice, J.A., Crowder, L.B., and Rose, K.A. 1996. "
    "Variability in survival of larval fish: disentangling components with a generalized "
    "individual-based model. Can. J. Fish. Aquat. Sci. 53: 787-801.",
    "Morris 1991": "Morris, M. 1991. Factorial sampling plans for preliminary computational "
    "experiments. Technometrics 33: 161-174.",
    "Paradis 1999": "Paradis, A.R. 1999. Theoretical work on the size-selective vulnerability to "
    "predation during the early life history stages of fishes. PhD thesis, Memorial University of "
    "Newfoundland.",
    "Saltelli et al. 2010": "Saltelli, A., Annoni, P., Azzini, I., Campolongo, F., Ratto, M., and "
    "Tarantola, S. 2010. Variance based sensitivity analysis of model output. Design and estimator "
    "for the total sensitivity index. Comput. Phys. Commun. 181: 259-270.",
    # These are known here from other works that cite them, some without their titles.
    "Folkvord 2005": "Folkvord 2005. Can. J. Fish. Aquat. Sci. 62: 1037-1052.",
    "Forsythe et al. 1995": "Forsythe et al. 1995. Ecol. Model. 80: 87-95.",
    "Houde 1989": "Houde, E.D. 1989. Comparative growth, mortality, and energetics of marine fish "
    "larvae: temperature and implied latitudinal effects. Fish. Bull. 87: 471-495.",
    "Laurel and Rogers 2020": "Laurel, B.J., and Rogers, L.A. 2020. Loss of spawning habitat and "
    "prerecruits of Pacific cod during a Gulf of Alaska heatwave. Can. J. Fish. Aquat. Sci. 77: "
    "644-650.",
    "McGurk 1986": "McGurk, M.D. 1986. Natural mortality of marine pelagic fish eggs and larvae: "
    "role of spatial patchiness. Mar. Ecol. Prog. Ser. 34: 227-242.",
    "Otterlei et al. 1999": "Otterlei, E., et al. 1999. Temperature- and size-dependent growth of "
    "larval and early juvenile Atlantic cod (Gadus morhua): a comparative study of Norwegian "
    "coastal cod and northeast Arctic cod. Can. J. Fish. Aquat. Sci. 56: 2099-2111.",
    "Pauly and Pullin 1988": "Pauly and Pullin 1988. Environ. Biol. Fishes 22: 261-271.",
    "Pepin 1991": "Pepin, P. 1991. Effect of temperature and size on development, mortality, and "
    "survival rates of the pelagic early life history stages of marine fish. Can. J. Fish. Aquat. "
    "Sci. 48: 503-518.",
    "Peterson and Wroblewski 1984": "Peterson, I., and Wroblewski, J.S. 1984. Mortality rate of "
    "fishes in the pelagic ecosystem. Can. J. Fish. Aquat. Sci. 41: 1117-1120.",
}
_LAWS_OF = {
    "Letcher et al. 1996": {"bioenergetic", "last_encounter"},
    "Cowan et al. 1996": {"polynomial"},
    "Paradis 1999": {"size_ratio", "laboratory", "as_listed"},
    "Fulford et al. 2006": {"proportional", "linear_in_ratio", "logistic"},
}


def sources_of(scenario: Scenario) -> list[str]:
    """The works that its laws come from."""
    laws = {law for path, law in scenario.entries.items() if path.endswith(".law")}
    return [work for work, its_laws in _LAWS_OF.items() if laws & its_laws]


def in_text(work: str) -> str:
    """`Letcher et al. (1996)`, as part of a sentence."""
    return re.sub(r" (\d{4})$", r" (\1)", work)


def without_reference(scenario: Scenario) -> list[str]:
    """The works that its sources name, and that are known here by author and year alone."""
    cites = " ".join(f"; {each.cite}" for each in scenario.sources.values())
    named = re.findall(r"[A-Z][^\W\d]+(?: and [A-Z][^\W\d]+| et al\.)? \d{4}", cites)
    return [work for work in named if work not in REFERENCES]
