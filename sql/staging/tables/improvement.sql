-- A table that names an improvement scale takes its trend from it, by sex and attained age.
-- An age outside the scale has the value of the nearest one. What cannot be done here, the checks report.

-- A row has one trend, so one with rates for both sexes becomes two.
create table unfolded as
select * exclude (source_file, source_line) replace (
        unnest(['M', 'F']) as sex, unnest([male, female]) as rate, null as male, null as female
    ),
    source_line as line
from (select * from inputs.tables where improvement_scale is not null and sex is null and rate is null);

insert into typed.tables by name
select unfolded.*, part, flawed
from unfolded
join (
    select "table", age, duration, min(part) as part, bool_or(flawed) as flawed
    from typed.tables where improvement_scale is not null and sex is null and rate is null
    group by all
) as own on own."table" = unfolded."table" and own.age = unfolded.age and own.duration is not distinct from unfolded.duration
where rate is not null;

delete from typed.tables
where improvement_scale is not null and sex is null and rate is null and coalesce(male, female) is not null;

create table own_trends as
select source_file, source_line, trend from inputs.tables where improvement_scale is not null and trend is not null;

update typed.tables
set trend = improved.trend
from (
    select own.rowid as id, arg_min(
        scale.trend,
        (scale.sex is distinct from own.sex, abs(scale.age - own.age - coalesce(own.duration - first_duration, 0)))
    ) as trend
    from typed.tables as own
    join (select "table", least(min(duration), 1) as first_duration from typed.tables group by all) using ("table")
    join typed.tables as scale on scale."table" = own.improvement_scale and scale.decrement_kind = 'improvement'
    where coalesce(scale.sex, 'U') in (own.sex, 'U') and own.trend is null
        -- A table that names no sex can take a scale for one.
        or own.sex = 'U' and own.trend is null and own.improvement_scale in (
            select "table" from typed.tables group by all having count(distinct sex) = 1
        )
    group by all
) as improved
where typed.tables.rowid = improved.id;
