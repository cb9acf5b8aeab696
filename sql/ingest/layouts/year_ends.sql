-- Development in months or quarters becomes development in years. Cumulative amounts keep their year-end cells, and
-- increments are added up over each year that the file covers to its end. A row that has a fault stays, to be reported.

create or replace table valued as
with placed as (
    select
        *,
        ceil("development value" / getvariable('per_year')) as year,
        "origin value" * getvariable('per_year') + "development value" as period,
        coalesce(
            flaw is null and "development value" >= 1 and "development value" % 1 = 0 and "origin value" is not null
                and (paid_increment is null or "paid_increment value" is not null),
            false
        ) as is_sound
    from valued
)

select * exclude (year, period, is_sound) replace (
    if(is_sound, year, "development value") as "development value",
    if(is_sound, fsum("paid_increment value") over cell, "paid_increment value") as "paid_increment value"
)
from placed
window cell as (partition by "segment value", "layer value", "origin value", year, is_sound)
qualify not is_sound
    or count(*) over (partition by "segment value", "layer value", period, "origin value") > 1
    or "development value" % getvariable('per_year') = 0
    or (
        "paid value" is null and "paid_increment value" is not null
        and "development value" = max("development value") over cell
        and ("origin value" + year) * getvariable('per_year') <= max(period) over ()
    )
order by line
