"""Monthly forecasts a year or more ahead: a season from undisturbed years, a level, and damped growth.
Inputs are monthly rates, such as riders a weekday, with NaN in gaps."""
