"""The study and the experiments around it. ``book/data/`` holds the results of each."""

from dataclasses import replace
from types import MappingProxyType

from clgpn.study.plan import Plan, Procedure

# The criteria need only one good draw near the best mode, so half the time goes to the search.
_CRITERIA = Procedure(draws=80, warmup=20, search=0.25)
_FOUR_TIMES = replace(_CRITERIA, repeats=4)
_ESTIMATES = Procedure(records="estimates", draws=500, warmup=60, search=0.25)
_IMPUTATION = replace(_ESTIMATES, records="imputation", hide="rows", draws=200)
# The paper describes no search for the best mode, so its sampler gets a single start.
_PAPER = Procedure(
    records="misprint", sampler="paper", draws=1000, warmup=20_000, thin=20, search=0
)

_RECOVERY = Plan(
    name="recovery",
    purpose="Bias, coverage and states recovered under the true model",
    procedure=_ESTIMATES,
    variants=("CL-GPN",),
    n_states=(3,),
)
_TABLE_2 = replace(
    _RECOVERY,
    name="table-2",
    purpose="Table 2: CL-GPN beside CL-DPN, on both readings of scheme c",
    schemes=("c", "c-alt"),
    lengths=(500,),
    variants=("CL-GPN", "CL-DPN"),
)

_EVIDENCE = Plan(
    name="evidence",
    purpose="The evidence as a fourth criterion, for CL-GPN",
    procedure=Procedure(records="evidence", draws=160, warmup=50, search=0.25),
    replicates=50,
    variants=("CL-GPN",),
)

_PLANS = (
    Plan(name="study", purpose="Table 1: every scheme, length, model and K", procedure=_CRITERIA),
    Plan(
        name="budget",
        purpose="Four times the search and draws, for CL-GPN",
        procedure=_FOUR_TIMES,
        replicates=50,
        variants=("CL-GPN",),
    ),
    Plan(
        name="budget-others",
        purpose="Four times the search and draws, for the other two models",
        procedure=_FOUR_TIMES,
        replicates=8,
        variants=("CL-DPN", "Ind-CL-GPN"),
    ),
    Plan(
        name="other-reading",
        purpose="Table 1 with -0.1 in place of the mean -1.0",
        procedure=_CRITERIA,
        schemes=("a-alt", "b-alt", "c-alt"),
        replicates=20,
    ),
    Plan(
        name="paper-sampler",
        purpose="Table 1 at T = 500 by the paper's sampler, 40,000 iterations a fit",
        procedure=_PAPER,
        lengths=(500,),
        replicates=7,
    ),
    Plan(
        name="paper-length",
        purpose="One data set at the paper's full 800,000 iterations",
        procedure=replace(_PAPER, draws=4000, warmup=400_000, thin=100),
        schemes=("a",),
        lengths=(500,),
        replicates=1,
        variants=("CL-GPN", "CL-DPN"),
    ),
    _EVIDENCE,
    replace(
        _EVIDENCE,
        name="evidence-cost",
        purpose="The study's own fits, timed beside those with the evidence",
        procedure=_CRITERIA,
        replicates=3,
    ),
    _RECOVERY,
    replace(
        _RECOVERY,
        name="weak-prior",
        purpose="Recovery with a weaker prior on the two variances",
        procedure=replace(_ESTIMATES, prior="weak"),
        lengths=(500,),
    ),
    _TABLE_2,
    replace(
        _TABLE_2,
        name="missing-rows",
        purpose="Impute a tenth of the rows",
        procedure=_IMPUTATION,
        replicates=100,
    ),
    replace(
        _TABLE_2,
        name="missing-values",
        purpose="Impute a tenth of each variable, hidden at separate times",
        procedure=replace(_IMPUTATION, hide="separate"),
        replicates=100,
    ),
)

EXPERIMENTS = MappingProxyType({plan.name: plan for plan in _PLANS})
