-- Rows of a table of rates that cannot be placed, whose trend lacks its year, or whose improvement scale does not serve.
with scales as (
    select "table", min((source_file, source_line)) as place
    from inputs.tables where decrement_kind = 'improvement' group by all
),

-- A whole table that takes a scale is at fault once.
improved as (
    select *, row_number() over (partition by "table", sex order by source_file, source_line) = 1 as is_first
    from inputs.tables where improvement_scale is not null
)

select source_file, source_line, 'sex' as column_name, '' as value, 'M, F or U, to go with rate' as expected
from inputs.tables where rate is not null and sex is null
union all
select source_file, source_line, 'base_year', '', 'the year that the trend starts from'
from inputs.tables
where trend != 0 and base_year is null and improvement_scale is null and decrement_kind is distinct from 'improvement'
union all
select source_file, source_line, 'sex', sex, 'nothing, as the row has the columns male and female'
from inputs.tables where sex is not null and coalesce(male, female) is not null
union all
select source_file, source_line, 'base_year', '',
    'the year that the improvement starts from, as in constants = { base_year = 2012 }'
from improved where base_year is null
qualify row_number() over (partition by "table" order by source_file, source_line) = 1
union all
select source_file, source_line, 'improvement_scale', improvement_scale,
    case when improvement_scale in (select "table" from scales) then 'a scale that has values for sex ' || sex
        else 'one of the improvement scales among the tables: '
            || coalesce((select string_agg("table", ', ' order by "table") from scales), 'none is given')
    end
from improved where trend is null and is_first
union all
select source_file, source_line, 'trend', own_trends.trend::varchar, 'nothing, as the improvement_scale gives the trend'
from own_trends semi join inputs.tables using (source_file, source_line)
union all
select place[1], place[2], 'table', "table",
    'rates, but it is an improvement scale that no table takes. Name it in the entry of the table that it improves: '
    || 'constants = { improvement_scale = "' || "table" || '", base_year = ... }'
from scales where "table" not in (select improvement_scale from improved)
