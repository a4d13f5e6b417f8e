"""Running methods on stored records.

The `registry` finds the methods, and `declarations` describes their parameters. `parameter_values` checks a user's
values, with `names` and `links`. `running` reads the records through `loaders`, calls the method, and fills the
`frame_store`; `pictures` draws the figures afterwards. After that come `descriptions`, `staleness`, `recomputing`,
`replay`, `comparison`, and `retention`, which publishes and deletes.

`cruise_results` says which runs are results and not trials: `adoptions`, which fill `slots` by the runs' `scopes`, or
else runs with the survey's `standards`.
"""
