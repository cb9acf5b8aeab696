-- Ages that a table skips or has twice, and select years that lead to no rate.
with cells as (
    select source_file, source_line, "table", sex, age, duration from inputs.tables where rate is not null
    union all
    select source_file, source_line, "table", 'M', age, duration from inputs.tables where male is not null
    union all
    select source_file, source_line, "table", 'F', age, duration from inputs.tables where female is not null
),

ultimate as (
    select *, lag(age) over (partition by "table", sex order by age, source_line) as age_before
    from cells
    where duration is null
),

selection as (
    select *, lag(duration) over (partition by "table", sex, age order by duration, source_line) as duration_before
    from cells
    where duration is not null
)

select source_file, source_line, 'age' as column_name, age::varchar as value,
    'age ' || (age_before + 1) || ': a table has each age once, without gaps' as expected
from ultimate where age != age_before + 1
union all
select source_file, source_line, 'duration', duration::varchar,
    'duration ' || (duration_before + 1) || ': an entry age has each select year once, without gaps'
from selection where duration != duration_before + 1
