-- Tables of mortality whose numbers contradict the way they are read.

with cells as materialized (from rate_cells('inputs.tables')),

roles as (
    select "table", role from use_groups
    union
    select stand_in, role from use_groups join stand_ins on technical = "table"
),

-- A table is one of mortality if it is used as one, or is not used and goes on into old age.
-- Disabled lives die more often, and less often the longer they have been disabled.
mortality as (
    select "table", coalesce(bool_and(role = 'disabled_table'), false) as of_disabled
    from (
        select "table", max(attained) as end_age
        from cells
        group by all
        having bool_and(coalesce(decrement_kind, 'death') = 'death')
    )
    left join roles using ("table")
    group by "table", end_age
    having coalesce(bool_or(is_mortality_role(role)), end_age >= 90)
),

ultimate as materialized (from cells join mortality using ("table") where is_ultimate),

shapes as (
    select "table", sex, of_disabled, min(rate_column) as rate_column,
        count(*) as ages,
        min(rate) < max(rate) as varies,
        median(rate) filter (attained between 20 and 50) as young,
        median(rate) filter (attained between 5 and 65) as working,
        median(rate) filter (attained >= 60) as old,
        max(rate) filter (attained >= 85 and rate < 1) as oldest,
        arg_min(rate, attained) as first_rate,
        min(attained) as first_age,
        arg_max(rate, attained) as last_rate,
        max(attained) filter (rate > 0) as last_positive_age,
        arg_max(rate, attained) filter (rate > 0) as last_positive_rate,
        median(rate) as usual,
        median(trend) as trend,
        case
            when first_rate > 0.8 and last_rate < first_rate and usual > 0.3 and ages >= 3 then 'survival'
            when working > 0.1 and ages >= 5 and varies and not of_disabled then 'too_high'
            when oldest > 0 and oldest < 0.01 and varies then 'too_low'
            when old < young and old > 0 and not of_disabled then 'falls'
        end as doubt
    from ultimate
    group by "table", sex, of_disabled
),

sexes as (
    select "table", median(women.rate / men.rate) as ratio
    from (from ultimate where sex = 'M' and rate > 0) as men
    join (from ultimate where sex = 'F') as women using ("table", attained)
    where attained between 40 and 85 and "table" not in (select "table" from shapes where doubt = 'survival')
    group by all
    having count(*) >= 5 and avg((women.rate > men.rate)::integer) >= 0.9 and ratio > 1.1
),

selection as materialized (
    select *, max(completed) over (partition by "table", sex) + 1 as years
    from cells join mortality using ("table")
    where completed is not null
),

-- From the last select year of a row to the ultimate rate that follows it.
jumps as (
    select "table", median(next.rate / last.rate) as ratio,
        arg_min({'age': last.age, 'select': last.rate, 'ultimate': next.rate}, (abs(last.age - 60), last.sex, last.age))
            as example
    from (from selection where completed = years - 1 and age >= 20 and rate > 0) as last
    join (from ultimate where completed is null and rate < 1) as next using ("table", sex)
    where next.attained = last.attained + 1
    group by "table"
    having ratio > case when max(years) > 2 then 2 else 3 end or (ratio < 0.5 and not bool_or(last.of_disabled))
),

-- By attained age, the last select year begins or ends so many rows below the first.
staircases as (
    select "table", sex
    from selection
    where years > 1
    group by "table", sex, years
    having count(distinct age) = max(age) - min(age) + 1 and years - 1 in (
        min(age) filter (completed = years - 1) - min(age) filter (completed = 0),
        max(age) filter (completed = years - 1) - max(age) filter (completed = 0)
    )
),

-- Duration 0 may be a code for the ultimate rate. It then stands out above the select years that follow.
zero_durations as (
    select "table"
    from (
        select "table", list(rate order by duration) as rates
        from selection
        where duration = completed and not of_disabled and "table" not in (select "table" from cells where completed is null)
        group by "table", sex, age
        having age >= 20 and count(*) > 2
    )
    group by all
    having avg((rates[1] > rates[2] and rates[2] < rates[3])::integer) > 0.9
)

select 'warning', case doubt when 'survival' then 'survival_as_rates' when 'falls' then 'rates_fall_with_age'
        else 'rates_in_other_unit' end,
    "table",
    arg_min(case doubt
        when 'survival' then format(
            'Its rates begin at {:g} for age {} and fall, so they look like chances of survival, yet they are used as '
            'rates of death. For one-year chances set derive = {{ {} = ''1 - number("px")'' }}, with the file''s '
            'heading for px. For survivors l(x), give q(x) = 1 - l(x+1) / l(x).',
            first_rate, first_age, rate_column
        )
        when 'too_high' then format(
            'As it is read, {0:.0f} % of lives die in a year at working ages. If the rates are per mille, set '
            'scale = {{ {1} = 0.001 }}; if they are in percent, set percent = ["{1}"].',
            100 * working, rate_column
        )
        when 'too_low' then format(
            'As it is read, no more than {:g} % of lives die in a year beyond age 85. If the file holds decimals, take '
            '{} out of `percent` and `scale`. If the rates are for a month, give yearly ones.',
            100 * oldest, rate_column
        )
        else format(
            'Its rates are lower from age 60 on ({:g}) than from 20 to 50 ({:g}), which those of death are not. '
            'If they are lapse rates or factors, name another table; else see that `columns` gives the right ones.',
            old, young
        )
    end, sex)
from shapes
where doubt is not null
group by "table", doubt

union all

select 'warning', 'table_ends_in_zero', "table",
    arg_min(format(
        'Its rate of death goes from {:g} at age {} to 0, so nobody dies until the table ends. If 0 stands for no '
        'value, write 1 or leave those rows out, as with where = "age <= {}".',
        last_positive_rate, last_positive_age, last_positive_age
    ), sex)
from shapes
where last_rate = 0 and last_positive_rate < 0.99 and doubt is distinct from 'survival'
group by "table"

union all

select 'warning', 'implausible_trend', "table",
    case when min(trend) < 0
        then format(
            'Its trend is mostly negative ({:g}), so mortality rises from year to year: the rate is q * exp(-trend * '
            'years). If it is meant to fall, set scale = {{ trend = -1 }}.', min(trend)
        )
        else format(
            'Its trend of about {:g} lowers mortality by {:.0f} % every year. If it is in percent, set '
            'percent = ["trend"].', max(trend), 100 * (1 - exp(-max(trend)))
        )
    end
from shapes
where trend < 0 or trend > 0.06
group by "table"

union all

select 'warning', 'sexes_swapped', "table",
    format(
        'Its rates for women are {:.0f} % above those for men at adult ages, where women die less often. '
        'If the sexes are swapped, mend `columns`, `codes` or `constants` in its entry.', 100 * (ratio - 1)
    )
from sexes

union all

select 'warning', 'select_jump', "table",
    format(
        'Its rates jump by a factor of {:.2g} from the last select year to the ultimate rate: from {:g} to {:g} for '
        'entry at {}. A select row is read by age at entry, and an ultimate one by attained age. If an XTbML file is '
        'otherwise, set select_ages = "attained" or ultimate_ages = "entry"; in any other, `derive` the age.',
        ratio, example."select", example.ultimate, example.age
    )
from jumps

union all

select distinct 'warning', 'select_by_attained_age', "table",
    'Its later select years begin or end at higher ages than the first, as in a table by attained age, q[x-t]+t. '
    'It is read by age at entry. If it is by attained age, set derive = { age = "age + 1 - coalesce(duration, 1)" }, '
    'for durations from 1, or select_ages = "attained" for an XTbML file.'
from staircases

union all

select 'warning', 'duration_zero', "table",
    'Its duration 0 is read as the first select year, yet its rates exceed those of the second. If 0 stands for the '
    'ultimate rate, set derive = { duration = "nullif(duration, 0)" }.'
from zero_durations
