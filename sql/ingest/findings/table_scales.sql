-- Tables that go beyond their improvement scale, where the scale has not run out to 0.

with scales as (
    select "table" as scale, min(age) as first_age, max(age) as last_age,
        arg_min(trend, age) != 0 as starts_open, arg_max(trend, age) != 0 as ends_open
    from inputs.tables
    where decrement_kind = 'improvement'
    group by "table", sex
)

select distinct 'info', 'scale_extended', "table",
    format(
        'Its improvement scale {} is for ages {} to {}. Its other ages have the value of the nearest of these.',
        scale, first_age, last_age
    )
from inputs.tables
join scales on improvement_scale = scale
where (starts_open and age < first_age) or (ends_open and age > last_age)
