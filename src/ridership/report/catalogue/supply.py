"""Service, fares and the other drivers, and comparisons of periods."""

SENTENCES: dict[str, str | tuple[str, str]] = {
    "likely_service": "{examples:quoted_list} may be the service that was run. --service takes it.",
    "service_elsewhere": "Passed over the service of {names:quoted_list}: the counts have no such {unit}.",
    "service_missing": (
        "Riders with no service given: {share:percent}, first in the period from {start:date}, at "
        "{names:quoted_list}. They are left out of productivity and elasticities. Add their rows to use them."
    ),
    "service_zero": (
        "Riders where the service is zero: {share:percent}, first in the period from {start:date}, at "
        "{names:quoted_list}. They are left out of productivity. Correct the service or the counts."
    ),
    "assumed_service": (
        "The counts cannot show how riders go with service, so an elasticity of {value:n} from published "
        "studies is assumed. --elasticity overrides it."
    ),
    "assumed_fares": (
        "The counts cannot show how riders go with fares, so an elasticity of {value:n} from published "
        "studies is assumed. --elasticity overrides it."
    ),
    "covariates_unexplained": "The counts are too few to show what {names:quoted_list} did.",
    "covariate_lacks_months": (
        "{name:quoted} explains nothing where it has no values for a month or for the year before, as for "
        "{month:month}. Extend its file."
    ),
    "covariate_without_effect": (
        "{name:quoted} is known ahead, but hardly moves this forecast: by under 1% for a usual change of it. "
        "If it is service or a fare, give it to --service or --fares."
    ),
    "no_year_before": "The counts do not reach back a year before their latest month. Give earlier ones too.",
    "plan_without_past": "The plan of service is not used: too little past service is given.",
    "plan_of_idle_routes": "The plan is not used for {names:quoted_list}, for lack of recent service there.",
    "plan_ends_routes": "The plan ends with no service at {names:quoted_list}, and so with no riders.",
    "plan_with_zones": "Service and fares are not used with --zones. Use --by.",
    "period_cut": "--{option} is taken as {period:days}, the whole steps of it that the counts have.",
}
