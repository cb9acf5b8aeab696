-- Each side's change by cause, with every cause present.
with causes as (
    select *
    from (
        values (1, 'time'), (2, 'curves'), (3, 'exchange_rates'), (4, 'assumptions'), (5, 'portfolio')
    ) as causes (step, cause)
),

by_source as (
    select side as source, cause, sum(amount order by amount) as amount
    from movement_details
    group by all
)

select side, cause, step, coalesce(sum(weight * amount), 0) as amount
from sides
cross join causes
left join by_source using (source, cause)
group by side, cause, step, place
order by place, step
